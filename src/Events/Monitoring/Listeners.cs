namespace Phased;

/// <summary>Keeps the topics that listeners ask for in step with the audiences of the types that are fired.</summary>
internal sealed class Listeners : IDisposable
{
    private readonly Lock _gate = new();
    private readonly Dictionary<Type, Topic> _topics = [];
    private readonly Dictionary<Type, Audience> _audiences = [];
    private bool _hasEnded;

    public Listeners(IEnumerable<IEventListener> registered)
    {
        foreach (var listener in registered)
        {
            TopicOf(typeof(object)).Add(listener);
        }
    }

    public Topic TopicOf(Type type)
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

    public Audience AudienceOf(Type runtimeType)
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

    public void Dispose() => End();

    /// <summary>Ends all listening, also what begins later.</summary>
    public void End()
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
