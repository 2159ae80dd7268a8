using System.Runtime.CompilerServices;
using System.Threading.Channels;

namespace Phased;

/// <summary>One call of <see cref="IEvent{T}.ListenAsync"/>. It listens from the call, not from the first read.</summary>
internal sealed class ChannelListener<T> : IEventListener
{
    private readonly Topic _topic;
    private readonly QualifierAttribute[] _wanted;
    private readonly int _capacity;
    private readonly Channel<T> _channel;
    private readonly CancellationToken _cancellation;
    private readonly CancellationTokenRegistration _registration;

    public ChannelListener(Topic topic, QualifierSet qualifiers, int capacity, CancellationToken cancellation)
    {
        _topic = topic;
        _wanted = [.. qualifiers.Declared];
        _capacity = capacity;
        _cancellation = cancellation;
        _channel = Channel.CreateBounded<T>(capacity);
        topic.Add(this);
        _registration = cancellation.UnsafeRegister(_ => Stop(new OperationCanceledException(cancellation)), null);
    }

    public async IAsyncEnumerable<T> ReadAllAsync([EnumeratorCancellation] CancellationToken cancellationToken)
    {
        try
        {
            await foreach (var payload in _channel.Reader.ReadAllAsync(cancellationToken).ConfigureAwait(false))
            {
                _cancellation.ThrowIfCancellationRequested();
                yield return payload;
            }
        }
        finally
        {
            Stop(error: null);
            await _registration.DisposeAsync().ConfigureAwait(false);
        }
    }

    public void OnFired(in Occurrence occurrence)
    {
    }

    public void OnCommitted(in Occurrence occurrence)
    {
        if (occurrence.Qualifiers.HasAll(_wanted) && !_channel.Writer.TryWrite((T)occurrence.Payload))
        {
            Stop(new InvalidOperationException(
                $"A listener of {TypeNames.Of(typeof(T))} fell {_capacity} events behind ({nameof(EventOptions)}.{nameof(EventOptions.QueueCapacity)}), " +
                "and has missed some. Read the current state again, and start a new listener."));
        }
    }

    public void OnEnded() => Stop(error: null);

    private void Stop(Exception? error)
    {
        _channel.Writer.TryComplete(error);
        _topic.Remove(this);
    }
}
