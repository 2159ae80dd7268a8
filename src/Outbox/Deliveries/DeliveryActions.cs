namespace Phased.Extensibility;

/// <summary>The changes of <see cref="IDeliveries"/>, with a preview and a report of progress. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class DeliveryActions
{
    private readonly Searches _searches;
    private readonly OutboxDirectory _directory;
    private readonly RowFormats _formats;
    private readonly OutboxWorkers _workers;
    private readonly DormantSamples _samples;
    private readonly PhasedLog _log;

    internal DeliveryActions(
        Searches searches, OutboxDirectory directory, RowFormats formats, OutboxWorkers workers, DormantSamples samples, PhasedLog log) =>
        (_searches, _directory, _formats, _workers, _samples, _log) = (searches, directory, formats, workers, samples, log);

    /// <summary>Counts what an action would do now, in the databases that answer to the end.</summary>
    /// <param name="action">The action.</param>
    /// <param name="query">What to do it to.</param>
    /// <param name="patience">How long each statement may take.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    public async Task<Reading<ActionPreview>> PreviewAsync(
        DeliveryAction action, DeliveryQuery query, TimeSpan patience, CancellationToken cancellationToken = default)
    {
        var search = await BeginAsync(action, query, patience, cancellationToken).ConfigureAwait(false);
        var counts = action == DeliveryAction.Replay
            ? (await ListReplayAsync(search, query, cancellationToken).ConfigureAwait(false)).Counts
            : await search.CountEachAsync(cancellationToken).ConfigureAwait(false);
        var covered = counts.Keys.Where(database => counts[database] > 0 && !search.Visits.HasFailed(database)).ToList();
        var counted = CountMarks.Write(covered.Select(database => (database, search.MarkOf(database))));
        return new(new(covered.Sum(database => counts[database]), counted), search.Visits.Unreachable);
    }

    /// <summary>Does what the method of <see cref="IDeliveries"/> does.</summary>
    /// <param name="action">The action.</param>
    /// <param name="query">What to do it to.</param>
    /// <param name="onBatch">Told of each batch.</param>
    /// <param name="cancellationToken">Stops after the batch in progress.</param>
    public async Task<long> RunAsync(
        DeliveryAction action, DeliveryQuery query, Action<ChangedBatch>? onBatch = null, CancellationToken cancellationToken = default)
    {
        void OnChanged(OutboxDatabase database, IReadOnlyList<Guid> ids)
        {
            _samples.Forget(database);
            _workers.Find(database)?.ExpectRows();
            onBatch?.Invoke(new(database.Key, ids));
        }

        var search = await BeginAsync(action, query, Timeout.InfiniteTimeSpan, cancellationToken).ConfigureAwait(false);
        if (action == DeliveryAction.Replay)
        {
            var replay = await ListReplayAsync(search, query, cancellationToken).ConfigureAwait(false);
            return search.Conclude(await replay.WriteAsync(OnChanged, cancellationToken).ConfigureAwait(false));
        }

        var state = query.State ?? DeliveryState.Dead;
        ChangeResult Change(IOutboxStore store, List<StoredRow> rows, DateTimeOffset asOf) =>
            action == DeliveryAction.Retry ? store.Retry(rows, state, asOf) : store.Discard(rows, state, asOf);

        return search.Conclude(await new BulkChange(search, Change, OnChanged).RunAsync(cancellationToken).ConfigureAwait(false));
    }

    /// <summary>Narrows a query to the state that the action applies to. A replay counts its limit itself.</summary>
    private static DeliveryQuery ApplicableTo(DeliveryAction action, DeliveryQuery query) => (action, query.State) switch
    {
        (DeliveryAction.Replay, null or DeliveryState.Delivered) => query with { State = DeliveryState.Delivered, Limit = null },
        (not DeliveryAction.Replay, null) => query with { State = DeliveryState.Dead },
        (not DeliveryAction.Replay, DeliveryState.Dead or DeliveryState.Retrying or DeliveryState.Scheduled) => query,
        _ => query with { Limit = 0 },
    };

    private static void ThrowIfUnfit(DeliveryAction action, DeliveryQuery query)
    {
        var conditions = query with { After = null, Limit = null, NewestFirst = false, Counted = null };
        if (action == DeliveryAction.Discard && conditions == new DeliveryQuery())
        {
            throw new ArgumentException(
                "The query is empty, so nothing was discarded. To discard every dead letter, set its State to DeliveryState.Dead.",
                nameof(query));
        }

        if (action == DeliveryAction.Replay && query is { Observer: null, Id: null, Ids: null })
        {
            throw new ArgumentException(
                "The query has neither an Observer nor an Id, so nothing was replayed. Set one, to say whose effect is to happen again.",
                nameof(query));
        }
    }

    private async ValueTask<Search> BeginAsync(
        DeliveryAction action, DeliveryQuery query, TimeSpan patience, CancellationToken cancellationToken)
    {
        var asked = _searches.Read(query).Query;
        ThrowIfUnfit(action, asked);
        var applicable = _searches.Read(ApplicableTo(action, asked));
        var search = await _searches.BeginAsync(applicable, patience, cancellationToken).ConfigureAwait(false);
        await search.FreezeAsync(cancellationToken).ConfigureAwait(false);
        return search;
    }

    private async ValueTask<Replay> ListReplayAsync(Search search, DeliveryQuery query, CancellationToken cancellationToken)
    {
        var replay = new Replay(search, _formats);
        if (_directory.HasJournal)
        {
            await replay.ListAsync(query.Limit ?? int.MaxValue, _directory, cancellationToken).ConfigureAwait(false);
        }
        else
        {
            _log.NothingToReplay();
        }

        return replay;
    }
}
