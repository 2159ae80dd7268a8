using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;

namespace Phased.Outbox;

/// <summary>Does the same in several outboxes, so that one that cannot be reached neither hides nor holds up the others.</summary>
internal sealed class OutboxVisits(IEnumerable<OutboxDatabase> databases, OutboxWorkers workers)
{
    private const int MostAtOnce = 8;

    /// <summary>For a database that its worker cannot use either.</summary>
    private static readonly TimeSpan ShortPatience = TimeSpan.FromSeconds(3);

    private readonly ConcurrentDictionary<OutboxDatabase, Exception> _failures = new();

    /// <summary>Those that their workers can use come first.</summary>
    public List<OutboxDatabase> Databases { get; } = [.. databases.OrderBy(database => workers.Find(database)?.IsFailing == true)];

    /// <summary>How long one of several databases may take.</summary>
    public TimeSpan Patience { get; init; } = Timeout.InfiniteTimeSpan;

    /// <summary>Says of each outbox that could not be reached which it is, and why.</summary>
    public IReadOnlyList<string> Unreachable => _failures.IsEmpty
        ? Array.Empty<string>()
        : [.. _failures.Select(static failure => $"{failure.Key}: {failure.Value.GetBaseException().Message}").Order(StringComparer.Ordinal)];

    /// <summary>Returns null if the database failed.</summary>
    public async Task<T?> TryAsync<T>(OutboxDatabase database, Func<IOutboxStore, Execution, ValueTask<T?>> work, CancellationToken cancellationToken)
        where T : class
    {
        var patience = Databases.Count == 1 ? Timeout.InfiniteTimeSpan : workers.Find(database)?.IsFailing == true ? ShortPatience : Patience;
        try
        {
            // On the pool, since some drivers block in their async methods.
            return await Task.Run(() => database.AskAsync(work, patience, cancellationToken), cancellationToken).ConfigureAwait(false);
        }
        catch (Exception exception) when (!cancellationToken.IsCancellationRequested)
        {
            _failures[database] = exception;
            return null;
        }
    }

    /// <summary>Returns the answers of those that can be reached, and throws if none can.</summary>
    public Task<List<T>> ReadAllAsync<T>(Func<IOutboxStore, Execution, ValueTask<T?>> read, CancellationToken cancellationToken)
        where T : class => AskAllAsync(database => TryAsync(database, read, cancellationToken), cancellationToken);

    /// <inheritdoc cref="ReadAllAsync"/>
    public async Task<List<T>> AskAllAsync<T>(Func<OutboxDatabase, Task<T?>> ask, CancellationToken cancellationToken)
        where T : class
    {
        var answers = new ConcurrentBag<T>();
        var options = new ParallelOptions { MaxDegreeOfParallelism = MostAtOnce, CancellationToken = cancellationToken };
        await Parallel.ForEachAsync(Databases, options, async (database, _) =>
        {
            if (await ask(database).ConfigureAwait(false) is { } answer)
            {
                answers.Add(answer);
            }
        }).ConfigureAwait(false);
        if (answers.IsEmpty)
        {
            ThrowIfAnyFailed();
        }

        return [.. answers];
    }

    /// <summary>Returns the first answer that is not null. If there is none it throws, unless all have been asked.</summary>
    public async Task<(OutboxDatabase Database, T Answer)?> FindAsync<T>(
        Func<IOutboxStore, Execution, ValueTask<T?>> find, CancellationToken cancellationToken)
        where T : class
    {
        async Task<(OutboxDatabase Database, T? Answer)> AskAsync(OutboxDatabase database) =>
            (database, await TryAsync(database, find, cancellationToken).ConfigureAwait(false));

        var (unasked, asking) = (new Queue<OutboxDatabase>(Databases), new List<Task<(OutboxDatabase Database, T? Answer)>>());
        while (unasked.Count + asking.Count > 0)
        {
            while (asking.Count < MostAtOnce && unasked.TryDequeue(out var database))
            {
                asking.Add(AskAsync(database));
            }

            var done = await Task.WhenAny(asking).ConfigureAwait(false);
            asking.Remove(done);
            if (await done.ConfigureAwait(false) is (var holder, { } answer))
            {
                return (holder, answer);
            }
        }

        ThrowIfAnyFailed();
        return null;
    }

    /// <summary>With a single outbox, it throws the driver's own exception.</summary>
    public void ThrowIfAnyFailed()
    {
        if (_failures.Values.FirstOrDefault() is not { } cause)
        {
            return;
        }

        if (Databases.Count == 1)
        {
            ExceptionDispatchInfo.Throw(cause);
        }

        throw new InvalidOperationException($"{_failures.Count} of {Databases.Count} outboxes cannot be reached: {string.Join("; ", Unreachable)}", cause);
    }
}
