using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;

namespace Phased.Outbox;

/// <summary>Does the same in several outboxes, so that one that cannot be reached neither hides nor holds up the others.</summary>
internal sealed class OutboxVisits(IEnumerable<OutboxDatabase> databases, OutboxWorkers workers)
{
    private const int MostAtOnce = 8;

    /// <summary>For a database that its worker cannot use either.</summary>
    private static readonly TimeSpan ShortPatience = TimeSpan.FromSeconds(3);

    // A key is a database, or the text for something else that has failed.
    private readonly ConcurrentDictionary<object, Exception> _failures = new();

    /// <summary>Those that their workers can use come first.</summary>
    public List<OutboxDatabase> Databases { get; } = [.. databases.OrderBy(database => workers.Find(database)?.IsFailing == true)];

    /// <summary>How long each visit may take.</summary>
    public TimeSpan Patience { get; init; } = Timeout.InfiniteTimeSpan;

    public Exception? FirstFailure => _failures.Values.FirstOrDefault();

    /// <summary>Says of each outbox that could not be reached which it is, and why.</summary>
    public IReadOnlyList<string> Unreachable => _failures.IsEmpty
        ? Array.Empty<string>()
        : [.. _failures.Select(static failure => $"{failure.Key}: {failure.Value.GetBaseException().Message}")
            .Order(StringComparer.Ordinal)];

    /// <summary>Asks a few at a time, and returns the answers that are not null.</summary>
    public static async Task<List<T>> AskEachAsync<T>(
        List<OutboxDatabase> some, Func<OutboxDatabase, Task<T?>> ask, CancellationToken cancellationToken)
        where T : class
    {
        var answers = new ConcurrentBag<T>();
        var options = new ParallelOptions { MaxDegreeOfParallelism = MostAtOnce, CancellationToken = cancellationToken };
        await Parallel.ForEachAsync(some, options, async (database, _) =>
        {
            if (await ask(database).ConfigureAwait(false) is { } answer)
            {
                answers.Add(answer);
            }
        }).ConfigureAwait(false);
        return [.. answers];
    }

    /// <summary>Returns visits of some of the databases, which know of no failure yet.</summary>
    public OutboxVisits Only(IEnumerable<OutboxDatabase> some) => new(some, workers) { Patience = Patience };

    public bool HasFailed(OutboxDatabase database) => _failures.ContainsKey(database);

    public void Fail(object what, Exception cause) => _failures.TryAdd(what, cause);

    public void Inherit(OutboxVisits earlier) => earlier._failures.ToList().ForEach(failure => Fail(failure.Key, failure.Value));

    /// <summary>Returns null if the database fails. One that has failed is not asked again.</summary>
    public Task<T?> TryAsync<T>(
        OutboxDatabase database, Func<IOutboxStore, Execution, ValueTask<T?>> read, CancellationToken cancellationToken)
        where T : class => VisitAsync(database, read, PatienceWith(database), cancellationToken);

    /// <summary>The same for a change. Only the driver's timeout ends that, since one that is left behind might commit uncounted.</summary>
    public Task<T?> TryChangeAsync<T>(OutboxDatabase database, Func<IOutboxStore, Execution, ValueTask<T?>> change)
        where T : class => VisitAsync(database, change, Timeout.InfiniteTimeSpan, CancellationToken.None);

    /// <summary>Returns the answers of those that can be reached, and throws if none can.</summary>
    public async Task<List<T>> AskAllAsync<T>(Func<OutboxDatabase, Task<T?>> ask, CancellationToken cancellationToken)
        where T : class
    {
        var answers = await AskEachAsync(Databases, ask, cancellationToken).ConfigureAwait(false);
        if (answers.Count == 0)
        {
            ThrowIfAnyFailed();
        }

        return answers;
    }

    /// <summary>Returns the first answer that is not null, without waiting for the others.</summary>
    public async Task<(OutboxDatabase Database, T Answer)?> TryFindAsync<T>(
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

        return null;
    }

    /// <summary>With a single outbox, it throws the driver's own exception.</summary>
    public void ThrowIfAnyFailed()
    {
        if (FirstFailure is not { } cause)
        {
            return;
        }

        if (Databases.Count == 1)
        {
            ExceptionDispatchInfo.Throw(cause);
        }

        throw new InvalidOperationException(
            $"{_failures.Count} of {Databases.Count} outboxes cannot be reached: {string.Join("; ", Unreachable)}", cause);
    }

    private async Task<T?> VisitAsync<T>(
        OutboxDatabase database, Func<IOutboxStore, Execution, ValueTask<T?>> work, TimeSpan patience, CancellationToken cancellationToken)
        where T : class
    {
        if (HasFailed(database))
        {
            return null;
        }

        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        timeout.CancelAfter(patience);
        var execution = Execution.Asynchronous(timeout.Token);
        try
        {
            // On the pool, since some drivers block in their async methods.
            return await Task.Run(() => database.RunAsync(store => work(store, execution), execution).AsTask(), timeout.Token)
                .WaitAsync(timeout.Token).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            cancellationToken.ThrowIfCancellationRequested();
            var cause = timeout.IsCancellationRequested
                ? new TimeoutException($"It did not answer in {patience.TotalSeconds:0.#} seconds.")
                : exception;
            Fail(database, cause);
            return null;
        }
    }

    private TimeSpan PatienceWith(OutboxDatabase database)
    {
        var isDoubtful = Databases.Count > 1 && workers.Find(database)?.IsFailing == true;
        return isDoubtful && (Patience == Timeout.InfiniteTimeSpan || Patience > ShortPatience) ? ShortPatience : Patience;
    }
}
