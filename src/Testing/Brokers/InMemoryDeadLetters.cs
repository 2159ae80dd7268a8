using Phased.Messaging;

namespace Phased.Testing;

/// <summary>The dead letters of one service.</summary>
internal sealed class InMemoryDeadLetters
{
    private readonly List<TransportMessage> _letters = [];

    public int Count
    {
        get
        {
            lock (_letters)
            {
                return _letters.Count;
            }
        }
    }

    public void Add(TransportMessage message, DeadLetterCause cause)
    {
        var headers = cause.ToHeaders().UnionBy(message.Headers, header => header.Key).ToDictionary();
        lock (_letters)
        {
            _letters.Add(message with { Headers = headers });
        }
    }

    public IDeadLetterBatch Take(int most)
    {
        lock (_letters)
        {
            var taken = _letters.Take(most).ToList();
            _letters.RemoveRange(0, taken.Count);
            return new Batch(this, taken);
        }
    }

    private void PutBack(List<TransportMessage> letters)
    {
        lock (_letters)
        {
            _letters.InsertRange(0, letters);
        }
    }

    private sealed class Batch(InMemoryDeadLetters owner, List<TransportMessage> letters) : IDeadLetterBatch
    {
        public IReadOnlyList<ReceivedMessage> Messages { get; } = letters.ConvertAll(letter => new InMemoryMessage(letter, owner));

        public Task RemoveAsync(CancellationToken cancellationToken)
        {
            letters.Clear();
            return Task.CompletedTask;
        }

        public ValueTask DisposeAsync()
        {
            owner.PutBack(letters);
            letters.Clear();
            return ValueTask.CompletedTask;
        }
    }
}

/// <summary>A message that an instance has taken.</summary>
internal sealed class InMemoryMessage(TransportMessage content, InMemoryDeadLetters deadLetters, Action? onWaiting = null) : ReceivedMessage(content)
{
    protected override Task DeadLetterAsync(DeadLetterCause cause, CancellationToken cancellationToken)
    {
        deadLetters.Add(Content, cause);
        return Task.CompletedTask;
    }

    protected override void OnWaiting() => onWaiting?.Invoke();
}
