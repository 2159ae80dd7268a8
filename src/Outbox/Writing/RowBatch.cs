namespace Phased.Outbox;

/// <summary>
/// The rows that one transaction writes to one outbox at one time: one for each event and durable observer, leased to this
/// instance while the observer has room.
/// </summary>
internal sealed class RowBatch
{
    private readonly List<(StoredRow Row, ObserverQueue Queue, object? Payload)> _leased = [];
    private readonly double _leasedAt = Moment.Now;
    private readonly OutboxWorkers _workers;
    private readonly OutboxWorker? _worker;

    // A single event has one row for each observer, so it needs neither of these.
    private readonly Dictionary<ObserverQueue, int>? _leasedCounts;
    private readonly HashSet<(DurableObserver, long)>? _keys;
    private HashSet<long>? _scheduleKeys;
    private HashSet<(ObserverQueue Queue, int Format)>? _withFreeRows;
    private DateTimeOffset? _firstDueAt;

    public RowBatch(List<StagedEvent> events, ObserverNames names, OutboxWorkers workers)
    {
        (Events, Database) = (events, events[0].Database);
        (_workers, _worker) = (workers, workers.Find(Database));
        if (events.Count > 1)
        {
            (_leasedCounts, _keys) = ([], []);
        }

        foreach (var staged in events.Exists(static staged => staged.TouchesSchedule) ? ApplySchedules(events) : events)
        {
            AddRows(staged.Pending, staged.Capture(), names);
        }

        Witness = ChooseWitness();
    }

    public OutboxDatabase Database { get; }

    public List<StagedEvent> Events { get; }

    public List<NewRow> Rows { get; } = [];

    /// <summary>Null if there are no rows, as when it only cancels.</summary>
    public RowWitness? Witness { get; }

    /// <summary>Whether a command that inserts into these tables may commit before anybody has seen its reply.</summary>
    public bool MayCommitUnseen(DbConnection connection, IEnumerable<string> tables) =>
        _worker?.Server.FreshFacts is { TablesThatMaySkipRows: { } maySkipRows } facts
        && facts.ConnectionString == connection.ConnectionString
        && !tables.Any(maySkipRows.Contains);

    public ValueTask WriteAloneAsync(IOutboxStore store, Func<ValueTask> beforeCommit, Execution execution) =>
        store.WriteAloneAsync(_scheduleKeys ?? [], Rows, beforeCommit, execution);

    public ValueTask WriteAsync(IOutboxStore store, Execution execution) =>
        _scheduleKeys is null ? store.AppendAsync(Rows, execution) : store.ReplaceAsync(_scheduleKeys, Rows, execution);

    /// <summary>Tells the worker of the rows. If the commit is in doubt, it asks the database before it delivers.</summary>
    public void HandOver(TransactionOutcome outcome)
    {
        Database.MayNotExist = false;
        Database.Traffic.OnWritten();
        if (_worker is null)
        {
            // If a worker has begun since the rows were made, its first poll may have come before their commit.
            _workers.Find(Database)?.ExpectRows();
            return;
        }

        var leasedAt = outcome == TransactionOutcome.Committed ? _leasedAt : double.NegativeInfinity;
        var leased = _leased.ConvertAll(one => new LeasedRow(one.Row, one.Queue, leasedAt) { Payload = one.Payload });
        if (leased is [var only])
        {
            only.Queue.Accept(leased);
        }
        else
        {
            leased.GroupBy(static row => row.Queue).ToList().ForEach(static rows => rows.Key.Accept(rows));
        }

        foreach (var (queue, format) in _withFreeRows ?? [])
        {
            queue.NoteFreeRows(format);
        }

        _worker.OnCommitted(_firstDueAt);
    }

    /// <summary>A lease keeps others from a row unless that is ordered: whoever has its key's turn may deliver it.</summary>
    private RowWitness? ChooseWitness()
    {
        var reserved = Rows.FindIndex(static added => added is { Start: RowStart.Leased, Row.OrderKey: null });
        if (reserved >= 0)
        {
            return new(Database, Rows[reserved].Row, Leases.SureUntil(_leasedAt, Database.Options.EffectiveLease), _worker!.Server.Identity);
        }

        return Rows is [.., var last] ? new(Database, last.Row, reservedUntil: Moment.AtOnce, server: null) : null;
    }

    /// <summary>Collects the keys to clear, and returns the events that no later call in the transaction replaces or cancels.</summary>
    private List<StagedEvent> ApplySchedules(List<StagedEvent> events)
    {
        _scheduleKeys = [];
        var kept = new List<StagedEvent>(events.Count);
        foreach (var staged in Enumerable.Reverse(events))
        {
            if (!staged.IsCancellation && !(staged.Capture().ScheduleKey is { } key && _scheduleKeys.Contains(key)))
            {
                kept.Add(staged);
            }

            _scheduleKeys.UnionWith(staged.RemovedKeys);
        }

        kept.Reverse();
        return kept;
    }

    private void AddRows(PendingEvent pending, StoredEvent stored, ObserverNames names)
    {
        var (eventId, payload, scheduleKey) = (pending.Occurrence.Envelope!.Id, stored.Copy, stored.ScheduleKey);

        // A received message brings its id along, and may come again.
        var firstId = pending.Origin.ReceivedId is null ? eventId : EventEnvelope.NewId();
        foreach (var (index, bound) in pending.Plan.Durable.Index())
        {
            var observer = names.Of(bound);
            var row = new StoredRow
            {
                Id = index == 0 ? firstId : RowIds.Beside(firstId),
                EventId = eventId,
                Observer = observer.Name,
                EventName = stored.Name,
                Payload = stored.Payload,
                Headers = stored.Headers,
                SubjectKey = stored.SubjectKey,
                CausedBy = pending.Occurrence.Envelope.CausedBy,
                OrderKey = stored.OrderKey,
                ScheduleKey = scheduleKey,
                Format = stored.Format,
                Waits = stored.OrderKey is not null,
            };
            var queue = _worker?.Queues.Find(observer);
            var added = new NewRow(row, stored.DueAt, ChooseStart(stored, observer, queue));
            Rows.Add(added);
            if (added.Start == RowStart.Leased)
            {
                // Each observer gets an object of its own, as it would after a restart.
                _leased.Add((added.Size > StoredRow.InlineSize ? row with { Payload = null, Headers = null } : row, queue!, payload));
                _leasedCounts?[queue!] = _leasedCounts.GetValueOrDefault(queue!) + 1;
                payload = null;
            }
            else if (added.Start == RowStart.Free && queue is not null)
            {
                NoteFree(queue, stored.Format, stored.DueAt);
            }
        }
    }

    private RowStart ChooseStart(StoredEvent stored, DurableObserver observer, ObserverQueue? queue)
    {
        if (stored.OrderKey is { } key && _keys?.Add((observer, key)) == false)
        {
            return RowStart.Parked;
        }

        var hasRoom = queue is not null && queue.HasRoom(_leasedCounts?.GetValueOrDefault(queue) ?? 0);
        return hasRoom && stored.DueAt is null ? RowStart.Leased : RowStart.Free;
    }

    private void NoteFree(ObserverQueue queue, int format, DateTimeOffset? dueAt)
    {
        if (dueAt is null)
        {
            (_withFreeRows ??= []).Add((queue, format));
        }
        else if (_firstDueAt is null || dueAt < _firstDueAt)
        {
            _firstDueAt = dueAt;
        }
    }
}
