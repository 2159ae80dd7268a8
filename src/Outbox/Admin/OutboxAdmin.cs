namespace Phased.Extensibility;

/// <summary>
/// Tells how the outboxes of all sources and tenants are doing, for health checks and gauges. It is a singleton service.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public sealed class OutboxAdmin
{
    private static readonly TimeSpan SamplePatience = TimeSpan.FromSeconds(5);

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

    /// <summary>Whether the sources lead to more than one outbox.</summary>
    public bool HasSeveralDatabases =>
        Sources.SelectMany(static registered => registered.Databases).Distinct().Count(static database => database.IsInUse) > 1;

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

    /// <summary>
    /// Does the same from a few pages of each table, however large it is. What it says of an idle tenant may be a while old.
    /// </summary>
    /// <param name="deadLetters">How many dead letters to count at least, if there are so many.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    public async Task<OutboxSample> SampleAsync(int deadLetters, CancellationToken cancellationToken = default)
    {
        var databases = (await ListDatabasesAsync(cancellationToken).ConfigureAwait(false)).ToList();
        var visits = new OutboxVisits(databases, _workers) { Patience = databases.Count > 1 ? SamplePatience : Timeout.InfiniteTimeSpan };
        async Task<OutboxSample?> AskAsync(OutboxDatabase database)
        {
            ValueTask<OutboxSample?> Read(IOutboxStore store, Execution execution) =>
                _samples.ReadAsync(database, store, deadLetters, execution);

            return _samples.Recall(database) ?? await visits.TryAsync(database, Read, cancellationToken).ConfigureAwait(false);
        }

        var samples = await visits.AskAllAsync(AskAsync, cancellationToken).ConfigureAwait(false);
        _samples.Refresh(databases, deadLetters);
        return new(Sum(samples.ConvertAll(static sample => sample.Status), visits), samples.TrueForAll(static sample => sample.IsComplete));
    }

    internal OutboxAdmin For(RegisteredSource source) => new(_registry, _workers, _samples, source);

    internal async Task<AgedStatus> ReadStatusAsync(CancellationToken cancellationToken)
    {
        static async ValueTask<AgedStatus?> ReadAsync(IOutboxStore store, Execution execution)
        {
            var (status, age) = await store.ReadStatusAsync(execution).ConfigureAwait(false);
            return new(status, age);
        }

        var visits = new OutboxVisits(await ListDatabasesAsync(cancellationToken).ConfigureAwait(false), _workers);
        var all = await visits.AskAllAsync(database => visits.TryAsync(database, ReadAsync, cancellationToken), cancellationToken)
            .ConfigureAwait(false);
        return new(Sum(all.ConvertAll(static found => found.Status), visits), all.Select(static found => found.Age).DefaultIfEmpty().Max());
    }

    private static OutboxStatus Sum(List<OutboxStatus> all, OutboxVisits visits) => new()
    {
        Pending = all.Sum(static status => status.Pending),
        Dead = all.Sum(static status => status.Dead),
        OldestDueAt = all.Min(static status => status.OldestDueAt),
        Unreachable = visits.Unreachable,
    };

    /// <summary>An outbox that cannot be reached must not pass for an empty one, nor keep an operator from the others.</summary>
    private async ValueTask<IEnumerable<OutboxDatabase>> ListDatabasesAsync(CancellationToken cancellationToken)
    {
        var all = await _registry.ListAsync(cancellationToken).ConfigureAwait(false);
        var databases = _only?.Databases ?? all;
        if (!databases.Any() && Array.Find(Sources, registered => registered.IsUnreached) is { } unreached)
        {
            throw new InvalidOperationException($"The outbox cannot be read. {unreached.Obstacle}", unreached.Failure);
        }

        return databases.Where(static database => database.IsInUse);
    }
}

/// <param name="Status">The counts.</param>
/// <param name="Age">For how long the oldest pending row has been due.</param>
internal sealed record AgedStatus(OutboxStatus Status, TimeSpan Age);
