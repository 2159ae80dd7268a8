namespace Phased.Extensibility;

/// <summary>Keeps the topics that listeners ask for in step with the audiences of the types that are fired. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class Listeners : IDisposable
{
    private readonly Lock _gate = new();
    private readonly Dictionary<Type, Topic> _topics = [];
    private readonly Dictionary<Type, Audience> _audiences = [];
    private readonly IEventListener[] _registered;
    private bool _hasEnded;

    /// <summary>Makes the service.</summary>
    /// <param name="registered">The listeners that are services. They hear every event.</param>
    public Listeners(IEnumerable<IEventListener> registered)
    {
        _registered = [.. registered];
        foreach (var listener in _registered)
        {
            TopicOf(typeof(object)).Add(listener);
        }
    }

    /// <summary>Counts the calls of <see cref="IEvent{T}.ListenAsync"/> that hear a type now, whatever qualifiers they ask for.</summary>
    public int CountOf(Type eventType)
    {
        lock (_gate)
        {
            var topics = _topics.Where(entry => entry.Key.IsAssignableFrom(eventType));
            return topics.SelectMany(entry => entry.Value.Listeners).Except(_registered).Count();
        }
    }

    /// <summary>Ends all listening.</summary>
    public void Dispose() => End();

    internal Topic TopicOf(Type type)
    {
        lock (_gate)
        {
            if (_topics.TryGetValue(type, out var topic))
            {
                return topic;
            }

            _topics[type] = topic = new Topic();
            foreach (var (_, audience) in _audiences.Where(entry => type.IsAssignableFrom(entry.Key)))
            {
                audience.Add(topic);
            }

            if (_hasEnded)
            {
                topic.End();
            }

            return topic;
        }
    }

    internal Audience AudienceOf(Type runtimeType)
    {
        lock (_gate)
        {
            if (_audiences.TryGetValue(runtimeType, out var audience))
            {
                return audience;
            }

            _audiences[runtimeType] = audience = new Audience();
            foreach (var (_, topic) in _topics.Where(entry => entry.Key.IsAssignableFrom(runtimeType)))
            {
                audience.Add(topic);
            }

            return audience;
        }
    }

    /// <summary>Ends all listening, also what begins later.</summary>
    internal void End()
    {
        lock (_gate)
        {
            _hasEnded = true;
            foreach (var topic in _topics.Values)
            {
                topic.End();
            }
        }
    }
}
