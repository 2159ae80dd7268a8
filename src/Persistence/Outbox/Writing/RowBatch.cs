namespace Phased;

/// <summary>The rows that one transaction writes to one outbox at one time.</summary>
internal sealed class RowBatch
{
    private readonly List<(StoredRow Row, ObserverQueue Queue, object? Payload)> _leased = [];
    private readonly double _leasedAt = Moment.Now;
    private readonly OutboxWorker? _worker;
    private HashSet<ObserverQueue>? _free;
    private DateTimeOffset? _firstDueAt;
    private bool _isHandedOver;

    /// <summary>Makes one row for each event and durable observer, leased to this instance while its observer has room.</summary>
    public RowBatch(OutboxDatabase database, EventTransaction transaction, List<PendingEvent> events, ObserverNames names)
    {
        (Database, Transaction, Events) = (database, transaction, events);
        _worker = database.Worker;
        var taken = events.Count > 1 ? new Dictionary<ObserverQueue, int>() : null;
        var keys = events.Count > 1 ? new HashSet<(DurableObserver, long)>() : null;
        foreach (var pending in events)
        {
            var (stored, eventId) = (StagedEvent.Capture(pending), pending.Occurrence.Envelope!.Id);
            var payload = stored.Copy;
            foreach (var (index, bound) in pending.Plan.Durable.Index())
            {
                var observer = names.Of(bound);
                var row = new StoredRow
                {
                    // A received message brings its id along, and may come again.
                    Id = index == 0 && pending.Origin.ReceivedId is null ? eventId : EventEnvelope.NewId(),
                    EventId = eventId,
                    Observer = observer.Name,
                    EventName = stored.Name,
                    Payload = stored.Payload,
                    Headers = stored.Headers,
                    OrderKey = stored.OrderKey,
                    Waits = stored.OrderKey is not null,
                };
                var queue = _worker?.QueueOf(observer);
                var start = stored.OrderKey is { } key && keys?.Add((observer, key)) == false ? RowStart.Parked
                    : stored.DueAt is null && queue?.HasRoom(taken?.GetValueOrDefault(queue) ?? 0) == true ? RowStart.Leased
                    : RowStart.Free;
                Rows.Add(new NewRow(row, stored.DueAt, start));
                if (start == RowStart.Leased)
                {
                    // Each observer gets an object of its own, as it would after a restart.
                    _leased.Add((Rows[^1].Size > StoredRow.InlineSize ? row with { Payload = null, Headers = null } : row, queue!, payload));
                    payload = null;
                    taken?[queue!] = taken.GetValueOrDefault(queue!) + 1;
                }
                else if (start == RowStart.Free && queue is not null)
                {
                    NoteFree(queue, stored.DueAt);
                }
            }
        }
    }

    public OutboxDatabase Database { get; }

    public EventTransaction Transaction { get; }

    public List<PendingEvent> Events { get; }

    public List<NewRow> Rows { get; } = [];

    /// <summary>Whether it was written as the last step before a commit.</summary>
    public bool WasLast { get; init; }

    public async ValueTask<bool> WriteAsync(SqlSession session)
    {
        await Database.OutboxPadding.PrepareAsync(session).ConfigureAwait(false);
        foreach (var insert in RowInserts.For(session, Rows))
        {
            await session.ExecuteAsync(insert).ConfigureAwait(false);
        }

        return true;
    }

    public void MarkWritten()
    {
        Database.MayNotExist = false;
        Events.ForEach(pending => StagedEvent.Of(pending).Batch = this);
    }

    /// <summary>Tells the worker, once.</summary>
    /// <param name="isCertain">False if the commit is in doubt. The worker then asks the database before it delivers.</param>
    public void HandOver(bool isCertain)
    {
        if (_isHandedOver || Database.Worker is not { } worker)
        {
            return;
        }

        _isHandedOver = true;
        if (worker != _worker)
        {
            // The worker began after the rows were made, and its first poll may have come before their commit.
            worker.Expect(Moment.Now);
        }

        foreach (var (row, queue, payload) in _leased)
        {
            queue.Accept(new LeasedRow(row, queue, isCertain ? _leasedAt : double.NegativeInfinity) { Payload = payload });
        }

        foreach (var queue in _free ?? [])
        {
            queue.NoteFreeRows();
        }

        worker.OnCommitted(hasFreeRows: _free is not null, _firstDueAt);
    }

    private void NoteFree(ObserverQueue queue, DateTimeOffset? dueAt)
    {
        if (dueAt is null)
        {
            (_free ??= []).Add(queue);
        }
        else if (!(_firstDueAt < dueAt))
        {
            _firstDueAt = dueAt;
        }
    }
}
