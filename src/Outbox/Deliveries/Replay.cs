namespace Phased.Outbox;

/// <summary>
/// One replay. It first lists the records, since it must write them in the order in which their rows were written, which is the order
/// of their keys, and since an event that was replayed before has several.
/// </summary>
internal sealed class Replay(Search search, RowFormats formats)
{
    private const int MostCharactersInABatch = 4 * 1024 * 1024;

    private readonly Dictionary<(OutboxDatabase Database, Guid EventId, string Observer), (long Seq, Guid Id)> _records = [];

    public Dictionary<OutboxDatabase, long> Counts =>
        _records.CountBy(static record => record.Key.Database).ToDictionary(static count => count.Key, static count => (long)count.Value);

    /// <param name="limit">How many to replay at most.</param>
    /// <param name="directory">Knows which stored names mean the same observer.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    public async ValueTask ListAsync(int limit, OutboxDirectory directory, CancellationToken cancellationToken)
    {
        // One string for each name, and not one for each record.
        var names = new Dictionary<string, string>();
        await foreach (var (database, stored, delivery) in search.MatchesAsync(Detail.Brief, cancellationToken).ConfigureAwait(false))
        {
            names.TryAdd(delivery.Observer, directory.CurrentNameOf(delivery.Observer));
            var key = (database, delivery.EventId, names[delivery.Observer]);
            var isKnown = _records.TryGetValue(key, out var earlier);
            if (!isKnown && _records.Count == limit)
            {
                return;
            }

            _records[key] = isKnown && earlier.Seq < stored.Row.Seq ? earlier : (stored.Row.Seq, delivery.Id);
        }
    }

    public async ValueTask<long> WriteAsync(Action<OutboxDatabase, IReadOnlyList<Guid>> onWritten, CancellationToken cancellationToken)
    {
        var count = 0L;
        foreach (var records in _records.GroupBy(static record => record.Key.Database, static record => record.Value))
        {
            var (database, left) = (records.Key, new Queue<Guid>(records.Order().Select(static record => record.Id)));
            while (left.Count > 0 && !search.Visits.HasFailed(database))
            {
                cancellationToken.ThrowIfCancellationRequested();
                var ids = await search.Visits
                    .TryChangeAsync(database, (store, execution) => WriteBatchAsync(database, left, store, execution))
                    .ConfigureAwait(false) ?? [];
                count += ids.Count;
                onWritten(database, ids);
            }
        }

        return count;
    }

    /// <summary>A record that has expired since it was listed is passed over.</summary>
    private async ValueTask<List<Guid>?> WriteBatchAsync(OutboxDatabase database, Queue<Guid> left, IOutboxStore store, Execution execution)
    {
        var filter = new RowFilter { Ids = [.. left.Take(IOutboxStore.BatchSize)], State = DeliveryState.Delivered };
        var whole = new PageRequest(Count: SqlSession.LongestList, Window: SqlSession.LongestList);
        var page = await store.ReadDeliveriesAsync(filter, whole, execution).ConfigureAwait(false);
        var records = page.Rows.ToDictionary(static record => record.Row.Id);
        var (rows, size) = (new List<NewRow>(), 0L);
        for (var taken = 0; taken < filter.Ids.Count && size < MostCharactersInABatch; taken++)
        {
            var record = records.GetValueOrDefault(left.Dequeue());
            var row = record is { IsLarge: true } ? await store.ReadTextAsync(record.Row, execution).ConfigureAwait(false) : record?.Row;
            if (row is not null)
            {
                rows.Add(new NewRow(Renew(row, formats.For(database.Options)), DueAt: null, RowStart.Free));
                size += rows[^1].Size;
            }
        }

        if (rows.Count > 0)
        {
            await store.AppendAsync(rows, execution).ConfigureAwait(false);
        }

        return rows.ConvertAll(static added => added.Row.Id);
    }

    /// <summary>A replay is due at once, so it has no schedule that a later event could replace.</summary>
    private static StoredRow Renew(StoredRow row, RowFormat format) => row with
    {
        Id = EventEnvelope.NewId(),
        ScheduleKey = null,
        SubjectKey = row.SubjectKey ?? SubjectKeys.Of(format.DescribeSubject(row)),
        CausedBy = RowFormat.DescribeHeaders(row).CausedBy,
    };
}
