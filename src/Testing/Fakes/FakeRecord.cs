using System.Collections.Concurrent;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>What a <see cref="FakeEvent{T}"/> shares with the sources that were selected from it.</summary>
internal sealed class FakeRecord
{
    private readonly Lock _gate = new();
    private readonly List<Entry> _entries = [];
    private TaskCompletionSource<Entry> _next = NewSignal();

    public ConcurrentQueue<string> Cancelled { get; } = new();

    public IReadOnlyList<object> Fired
    {
        get
        {
            lock (_gate)
            {
                return _entries.ConvertAll(static entry => entry.Payload);
            }
        }
    }

    public void Add(object payload, QualifierSet qualifiers)
    {
        lock (_gate)
        {
            var signal = _next;
            _next = NewSignal();
            _entries.Add(new Entry(payload, qualifiers, _next.Task));
            signal.SetResult(_entries[^1]);
        }
    }

    /// <summary>It listens from the call, not from the first read.</summary>
    public IAsyncEnumerable<T> Listen<T>(QualifierSet wanted, CancellationToken cancellationToken)
    {
        lock (_gate)
        {
            return ReadAsync<T>(_next.Task, wanted, cancellationToken);
        }
    }

    private static TaskCompletionSource<Entry> NewSignal() => new(TaskCreationOptions.RunContinuationsAsynchronously);

    private static async IAsyncEnumerable<T> ReadAsync<T>(Task<Entry> next, QualifierSet wanted, [EnumeratorCancellation] CancellationToken cancellationToken)
    {
        while (true)
        {
            cancellationToken.ThrowIfCancellationRequested();
            var entry = await next.WaitAsync(cancellationToken).ConfigureAwait(false);
            if (entry.Payload is T payload && entry.Qualifiers.HasAll(wanted.Declared))
            {
                yield return payload;
            }

            next = entry.Next;
        }
    }

    private sealed record Entry(object Payload, QualifierSet Qualifiers, Task<Entry> Next);
}
