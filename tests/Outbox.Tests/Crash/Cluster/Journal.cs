namespace Phased.Outbox.Tests.Crash;

/// <summary>The notes of all nodes. Those of one node are in its own order.</summary>
internal sealed class Journal
{
    private readonly List<Note> _notes = [];

    public void Add(Note note)
    {
        lock (_notes)
        {
            _notes.Add(note);
        }
    }

    public List<Note> ReadAll() => ReadSince(DateTime.MinValue);

    public List<Note> ReadSince(DateTime time)
    {
        lock (_notes)
        {
            return _notes.FindAll(note => note.At >= time);
        }
    }
}
