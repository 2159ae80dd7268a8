using System.Collections.Immutable;

namespace Phased;

/// <summary>The listeners that asked for one type, and so for its subtypes.</summary>
internal sealed class Topic
{
    private ImmutableArray<IEventListener> _listeners = [];
    private volatile bool _hasEnded;

    public ImmutableArray<IEventListener> Listeners => _listeners;

    public void Add(IEventListener listener)
    {
        ImmutableInterlocked.Update(ref _listeners, all => all.Add(listener));
        if (_hasEnded)
        {
            listener.OnEnded();
        }
    }

    public void Remove(IEventListener listener) => ImmutableInterlocked.Update(ref _listeners, all => all.Remove(listener));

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
