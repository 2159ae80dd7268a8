using System.Threading.Channels;

namespace Library;

/// <summary>What the observers and beans did. Each check takes out the notes that it has read.</summary>
public sealed class Journal
{
    private readonly Channel<string> _notes = Channel.CreateUnbounded<string>();

    public void Note(string text) => _notes.Writer.TryWrite(text);

    /// <summary>Checks the notes so far, in their order.</summary>
    public void Expect(params string[] expected)
    {
        var notes = new List<string>();
        while (_notes.Reader.TryRead(out var note))
        {
            notes.Add(note);
        }

        Check.Sequence(expected, notes);
    }

    /// <summary>Waits for notes that come from other threads, in any order.</summary>
    public async Task AwaitAsync(params string[] expected)
    {
        using var deadline = new CancellationTokenSource(TimeSpan.FromSeconds(45));
        var notes = new List<string>();
        try
        {
            while (notes.Count < expected.Length)
            {
                notes.Add(await _notes.Reader.ReadAsync(deadline.Token));
            }
        }
        catch (OperationCanceledException)
        {
            notes.Add("(and then nothing)");
        }

        Check.Sequence([.. expected.Order()], notes.Order());
    }
}
