using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>Decides whether events are published from the outbox or from memory. That is open while a context cannot be built.</summary>
internal sealed class RelayRoute(IInbox? inbox)
{
    private readonly ConditionalWeakTable<EventEnvelope, object?> _stored = [];
    private readonly Lock _gate = new();
    private bool? _hasOutbox;
    private volatile bool _usesMemory;

    /// <summary>Null while it is not known. Once it is, it never changes.</summary>
    public bool? HasOutbox
    {
        get
        {
            var known = inbox?.Outboxes.Values.ToList() ?? [];
            lock (_gate)
            {
                return _hasOutbox ??= known.Contains(true) ? true : known.Contains(null) ? null : false;
            }
        }
    }

    /// <summary>Whether a type that is first fired now needs the observer that publishes from memory.</summary>
    public bool NeedsMemory()
    {
        if (HasOutbox == true)
        {
            return false;
        }

        _usesMemory = true;
        return true;
    }

    /// <summary>Notes that an event has a row, so that the observer that publishes from memory leaves it alone.</summary>
    public void NoteStored(EventEnvelope staged)
    {
        if (_usesMemory)
        {
            _stored.TryAdd(staged, null);
        }
    }

    public bool IsStored(EventEnvelope fired) => _stored.TryGetValue(fired, out _);
}
