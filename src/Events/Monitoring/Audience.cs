using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>Everybody who listens to the events of one runtime type.</summary>
internal sealed class Audience
{
    // Null until the first, so that the usual fire reads one field. A topic stays when its listeners have gone.
    private volatile Topic[]? _topics;

    public bool IsEmpty
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => _topics is not { } topics || !HaveListeners(topics);
    }

    public void Add(Topic topic) => _topics = [.. _topics ?? [], topic];

    public void OnFired(in Occurrence occurrence)
    {
        foreach (var topic in _topics ?? [])
        {
            foreach (var listener in topic.Listeners)
            {
                listener.OnFired(occurrence);
            }
        }
    }

    public void OnCommitted(in Occurrence occurrence)
    {
        foreach (var topic in _topics ?? [])
        {
            foreach (var listener in topic.Listeners)
            {
                listener.OnCommitted(occurrence);
            }
        }
    }

    private static bool HaveListeners(Topic[] topics) => Array.Exists(topics, static topic => !topic.Listeners.IsEmpty);
}
