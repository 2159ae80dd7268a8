using System.Runtime.CompilerServices;

namespace Phased.Extensibility;

/// <summary>
/// Shows and mends the outboxes of all sources and tenants. It is a singleton service. With EF Core, <c>IOutbox</c> is its stable form.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public sealed class OutboxAdmin
{
    private static readonly TimeSpan SamplePatience = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LockPatience = TimeSpan.FromSeconds(30);

    private readonly OutboxRegistry _registry;
    private readonly OutboxWorkers _workers;
    private readonly DormantSamples _samples;
    private readonly RegisteredSource? _only;

    internal OutboxAdmin(OutboxRegistry registry, OutboxWorkers workers, DormantSamples samples, RegisteredSource? only = null) =>
        (_registry, _workers, _samples, _only) = (registry, workers, samples, only);

    /// <summary>Whether some source has an outbox, or may have one. If none has, everything is empty.</summary>
    public bool HasOutbox => Sources.Any(registered => registered.Source.MayHaveOutbox);

    /// <summary>Whether some source that has an outbox has given a connection.</summary>
    public bool ReachesAnOutbox => Sources.Any(registered => registered.Databases.Any());

    /// <summary>The calls that have been running on this instance for over a lease, the longest first.</summary>
    public IReadOnlyList<SlowCall> SlowCalls => [.. _workers.SlowCalls.OrderByDescending(static call => call.Duration)];

    private RegisteredSource[] Sources => _only is null ? _registry.Sources : [_only];

    /// <summary>Returns the outboxes of one context, or null if it is not registered or has none.</summary>
    public OutboxAdmin? For(Type contextType) =>
        Array.Find(Sources, one => one.Source.ContextType == contextType && one.Source.HasOutbox != false) is { } found ? For(found) : null;

    /// <summary>Says of each source that may have an outbox and gives no connection why that is so.</summary>
    public async Task<IReadOnlyList<string>> FindObstaclesAsync(CancellationToken cancellationToken = default)
    {
        if (_registry.Unreached.Any())
        {
            await _registry.ListAsync(cancellationToken).ConfigureAwait(false);
        }

        return [.. Sources.Where(registered => registered.IsUnreached).Select(registered => registered.Obstacle)];
    }

    /// <summary>Counts the rows of the outboxes that can be reached, and names the others. It throws if none can.</summary>
    public async Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default) =>
        (await ReadStatusAsync(cancellationToken).ConfigureAwait(false)).Status;

    /// <summary>Does the same from a few pages of each table, however large it is. What it says of an idle tenant may be a while old.</summary>
    /// <param name="deadLetters">How many dead letters to count at least, if there are so many.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    public async Task<OutboxSample> SampleAsync(int deadLetters, CancellationToken cancellationToken = default)
    {
        var databases = (await ListDatabasesAsync(cancellationToken).ConfigureAwait(false)).ToList();
        var visits = new OutboxVisits(databases, _workers) { Patience = SamplePatience };
        async Task<OutboxSample?> AskAsync(OutboxDatabase database) => _samples.Recall(database)
            ?? await visits.TryAsync(database, (store, execution) => _samples.ReadAsync(database, store, deadLetters, execution), cancellationToken)
                .ConfigureAwait(false);

        var samples = await visits.AskAllAsync(AskAsync, cancellationToken).ConfigureAwait(false);
        _samples.Refresh(databases, deadLetters);
        return new(Sum(samples.ConvertAll(static sample => sample.Status), visits), samples.TrueForAll(static sample => sample.IsComplete));
    }

    /// <summary>
    /// Lists each outbox's dead letters, oldest event first. They are read in pages, and may be retried or discarded meanwhile. If an
    /// outbox cannot be reached, it throws after it has listed the others.
    /// </summary>
    public async IAsyncEnumerable<DeadLetter> ListDeadAsync([EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        var visits = await VisitAsync(cancellationToken).ConfigureAwait(false);
        foreach (var database in visits.Databases)
        {
            List<DeadLetter>? page = null;
            do
            {
                // No connection is held between pages, and a page holds only the start of a large payload.
                var after = page?[^1].Id;
                ValueTask<List<DeadLetter>?> Read(IOutboxStore store, Execution execution) =>
                    store.ReadDeadAsync(after, IOutboxStore.BatchSize, StoredRow.InlineSize, execution)!;
                page = await visits.TryAsync(database, Read, cancellationToken).ConfigureAwait(false) ?? [];
                foreach (var letter in page)
                {
                    var whole = letter.Payload.Length < StoredRow.InlineSize
                        ? letter
                        : await visits.TryAsync(database, (store, execution) => store.FindDeadAsync(letter.Id, execution), cancellationToken)
                            .ConfigureAwait(false);
                    if (whole is not null)
                    {
                        yield return whole;
                    }
                }
            }
            while (page.Count == IOutboxStore.BatchSize);
        }

        visits.ThrowIfAnyFailed();
    }

    /// <summary>Reads one page of dead letters through an index, oldest event first. It leaves out an outbox that cannot be reached.</summary>
    /// <param name="after">The id that the previous page ended with, or null for the first page.</param>
    /// <param name="count">How many to read at most.</param>
    /// <param name="payloadLength">How many characters of each payload to read at most.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    public async Task<IReadOnlyList<DeadLetter>> ReadPageAsync(
        Guid? after, int count, int payloadLength, CancellationToken cancellationToken = default)
    {
        var visits = await VisitAsync(cancellationToken).ConfigureAwait(false);
        ValueTask<List<DeadLetter>?> Read(IOutboxStore store, Execution execution) => store.ReadDeadAsync(after, count, payloadLength, execution)!;
        var pages = await visits.ReadAllAsync(Read, cancellationToken).ConfigureAwait(false);
        return [.. pages.SelectMany(page => page).OrderBy(letter => letter.Id).Take(count)];
    }

    /// <summary>Reads one dead letter whole, or returns null if there is none with that id.</summary>
    public async Task<DeadLetter?> FindAsync(Guid id, CancellationToken cancellationToken = default)
    {
        var visits = await VisitAsync(cancellationToken).ConfigureAwait(false);
        return (await visits.FindAsync((store, execution) => store.FindDeadAsync(id, execution), cancellationToken).ConfigureAwait(false))?.Answer;
    }

    /// <summary>Makes a dead letter due at once, with a fresh count of attempts. Returns false if there is none with that id.</summary>
    public Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default) =>
        ChangeAsync((store, execution) => store.RetryAsync(id, execution), cancellationToken);

    /// <summary>Deletes a dead letter. The events that waited behind it go on. Returns false if there is none with that id.</summary>
    public Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default) =>
        ChangeAsync((store, execution) => DiscardAsync(store, id, execution.CancellationToken), cancellationToken);

    internal OutboxAdmin For(RegisteredSource source) => new(_registry, _workers, _samples, source);

    internal async Task<AgedStatus> ReadStatusAsync(CancellationToken cancellationToken)
    {
        static async ValueTask<AgedStatus?> ReadAsync(IOutboxStore store, Execution execution)
        {
            var (status, age) = await store.ReadStatusAsync(execution).ConfigureAwait(false);
            return new(status, age);
        }

        var visits = await VisitAsync(cancellationToken).ConfigureAwait(false);
        var all = await visits.ReadAllAsync(ReadAsync, cancellationToken).ConfigureAwait(false);
        return new(Sum(all.ConvertAll(static found => found.Status), visits), all.Select(static found => found.Age).DefaultIfEmpty().Max());
    }

    private static OutboxStatus Sum(List<OutboxStatus> all, OutboxVisits visits) => new()
    {
        Pending = all.Sum(static status => status.Pending),
        Dead = all.Sum(static status => status.Dead),
        OldestDueAt = all.Min(static status => status.OldestDueAt),
        Unreachable = visits.Unreachable,
    };

    /// <summary>It shares the worker's way of passing a key on, which does not wait for a lock.</summary>
    private static async ValueTask<bool> DiscardAsync(IOutboxStore store, Guid id, CancellationToken cancellationToken)
    {
        var givesUpAt = Moment.In(LockPatience);
        for (var tries = 1; Moment.Now < givesUpAt; tries++)
        {
            if (store.Discard(id) is { Locked.Count: 0 } result)
            {
                return result.Changed.Count > 0;
            }

            await Task.Delay(BackOff.Delay(TimeSpan.FromMilliseconds(1), tries, TimeSpan.FromMilliseconds(100)), cancellationToken).ConfigureAwait(false);
        }

        throw new TimeoutException($"Another transaction has kept dead letter {id}, or its order key, locked for {LockPatience}. End it, and try again.");
    }

    private async Task<bool> ChangeAsync(Func<IOutboxStore, Execution, ValueTask<bool>> change, CancellationToken cancellationToken)
    {
        async ValueTask<object?> TryAsync(IOutboxStore store, Execution execution) => await change(store, execution).ConfigureAwait(false) ? store : null;

        var visits = await VisitAsync(cancellationToken).ConfigureAwait(false);
        if (await visits.FindAsync(TryAsync, cancellationToken).ConfigureAwait(false) is not var (database, _))
        {
            return false;
        }

        _samples.Forget(database);
        _workers.Find(database)?.ExpectRows();
        return true;
    }

    private async ValueTask<OutboxVisits> VisitAsync(CancellationToken cancellationToken) =>
        new(await ListDatabasesAsync(cancellationToken).ConfigureAwait(false), _workers);

    /// <summary>An outbox that cannot be reached must not pass for an empty one, nor keep an operator from the others.</summary>
    private async ValueTask<IEnumerable<OutboxDatabase>> ListDatabasesAsync(CancellationToken cancellationToken)
    {
        var all = await _registry.ListAsync(cancellationToken).ConfigureAwait(false);
        var databases = _only?.Databases ?? all;
        if (!databases.Any() && Array.Find(Sources, registered => registered.IsUnreached) is { } unreached)
        {
            throw new InvalidOperationException($"The outbox cannot be read. {unreached.Obstacle}", unreached.Failure);
        }

        return databases.Where(database => database is { IsMissing: false, Fault: null, MayNotExist: false });
    }
}

/// <param name="Status">The counts.</param>
/// <param name="Age">For how long the oldest pending row has been due.</param>
internal sealed record AgedStatus(OutboxStatus Status, TimeSpan Age);
