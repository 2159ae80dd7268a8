namespace Phased.Outbox;

/// <summary>
/// One retry or discard of all that a frozen search finds. Rows that another transaction has locked are put off until the end.
/// </summary>
/// <param name="search">The search.</param>
/// <param name="change">Changes a batch, of those rows that have not failed since a time.</param>
/// <param name="onChanged">Told of each batch that has changed rows.</param>
internal sealed class BulkChange(
    Search search,
    Func<IOutboxStore, List<StoredRow>, DateTimeOffset, ChangeResult> change,
    Action<OutboxDatabase, IReadOnlyList<Guid>> onChanged)
{
    private static readonly TimeSpan LockPatience = TimeSpan.FromSeconds(30);

    private List<(OutboxDatabase Database, StoredRow Row)> _locked = [];
    private long _count;

    public async ValueTask<long> RunAsync(CancellationToken cancellationToken)
    {
        var rows = search.MatchesAsync(Detail.Brief, cancellationToken)
            .Select(static found => (found.Database, Row: found.Stored.Row with { Payload = null, Headers = null }));
        await foreach (var batch in rows.Chunk(IOutboxStore.BatchSize).ConfigureAwait(false))
        {
            await ChangeAsync(batch, cancellationToken).ConfigureAwait(false);
        }

        await ChangeLockedAsync(cancellationToken).ConfigureAwait(false);
        return _count;
    }

    private async ValueTask ChangeLockedAsync(CancellationToken cancellationToken)
    {
        var givesUpAt = Moment.In(LockPatience);
        for (var tries = 1; _locked.Count > 0 && Moment.Now < givesUpAt; tries++)
        {
            var pause = BackOff.Delay(TimeSpan.FromMilliseconds(1), tries, TimeSpan.FromMilliseconds(250));
            await Task.Delay(pause, cancellationToken).ConfigureAwait(false);
            (var again, _locked) = (_locked, []);
            foreach (var batch in again.Chunk(IOutboxStore.BatchSize))
            {
                await ChangeAsync(batch, cancellationToken).ConfigureAwait(false);
            }

            if (_locked.Count < again.Count)
            {
                givesUpAt = Moment.In(LockPatience);
            }
        }

        foreach (var rows in _locked.GroupBy(static one => one.Database, static one => one.Row))
        {
            search.Visits.Fail(rows.Key, new TimeoutException(
                $"Another transaction has kept {rows.Count()} of its rows, such as {rows.First().Id}, or their order keys, " +
                $"locked for {LockPatience}. End it."));
        }
    }

    private async ValueTask ChangeAsync(IEnumerable<(OutboxDatabase Database, StoredRow Row)> batch, CancellationToken cancellationToken)
    {
        foreach (var rows in batch.GroupBy(static one => one.Database, static one => one.Row))
        {
            cancellationToken.ThrowIfCancellationRequested();
            var database = rows.Key;
            var result = await search.Visits
                .TryChangeAsync<ChangeResult>(database, (store, _) => new(change(store, [.. rows], search.MarkOf(database).Now)))
                .ConfigureAwait(false);
            if (result is null)
            {
                continue;
            }

            _locked.AddRange(rows.Where(row => result.Locked.Contains(row.Id)).Select(row => (database, row)));
            _count += result.Changed.Count;
            if (result.Changed.Count > 0)
            {
                onChanged(database, [.. result.Changed]);
            }
        }
    }
}
