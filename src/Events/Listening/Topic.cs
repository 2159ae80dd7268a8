using System.Collections.Immutable;

namespace Phased;

/// <summary>The listeners of one type and its subtypes.</summary>
internal sealed class Topic(Type type, bool hasEnded)
{
    private ImmutableArray<IListener> _listeners = [];
    private volatile bool _hasEnded = hasEnded;

    public bool HasListeners => !_listeners.IsEmpty;

    public bool Covers(Plan plan) => type.IsAssignableFrom(plan.EventType);

    public void Add(IListener listener)
    {
        ImmutableInterlocked.Update(ref _listeners, all => all.Add(listener));
        if (_hasEnded)
        {
            listener.OnEnded();
        }
    }

    public void Remove(IListener listener) => ImmutableInterlocked.Update(ref _listeners, all => all.Remove(listener));

    public void OnFired(in Occurrence occurrence)
    {
        foreach (var listener in _listeners)
        {
            listener.OnFired(occurrence);
        }
    }

    public void OnCommitted(in Occurrence occurrence)
    {
        foreach (var listener in _listeners)
        {
            listener.OnCommitted(occurrence);
        }
    }

    public void End()
    {
        _hasEnded = true;
        Interlocked.MemoryBarrier(); // Either this sees a listener that is being added, or its Add sees the flag.
        foreach (var listener in _listeners)
        {
            listener.OnEnded();
        }
    }
}
