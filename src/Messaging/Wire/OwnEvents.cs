namespace Phased.Messaging;

/// <summary>
/// The latest events that this instance fired and that will come back through its private queue. It has heard them already.
/// </summary>
internal sealed class OwnEvents
{
    private const int Capacity = 100_000;

    private readonly HashSet<Guid> _ids = [];
    private readonly Queue<Guid> _oldestFirst = new();

    public void Add(Guid id)
    {
        lock (_ids)
        {
            _ids.Add(id);
            _oldestFirst.Enqueue(id);
            if (_oldestFirst.Count > Capacity)
            {
                _ids.Remove(_oldestFirst.Dequeue());
            }
        }
    }

    public bool Contains(Guid id)
    {
        lock (_ids)
        {
            return _ids.Contains(id);
        }
    }
}
