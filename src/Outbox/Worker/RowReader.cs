namespace Phased.Outbox;

/// <summary>Reads rows into the events of one call.</summary>
internal sealed class RowReader(OutboxDatabase database, DeliveryServices services, CancellationToken stopping)
{
    /// <summary>A batch ends once it has this many characters, so that large payloads cannot fill the memory.</summary>
    private const int LargestBatch = 16 * 1024 * 1024;

    /// <summary>For a row whose event a claim cannot leave out.</summary>
    private static readonly TimeSpan UnknownEventDelay = TimeSpan.FromMinutes(1);

    private RowFormat Format => field ??= services.Formats.For(database.Options);

    /// <summary>With no event to report, <see cref="ObserverFailed"/> gets the row.</summary>
    public static DeliveryResult.Failed FailUnread(LeasedRow row, Exception cause, int attempts)
    {
        var stored = row.Row;
        var letter = new DeadLetter
        {
            Id = stored.Id,
            Observer = stored.Observer,
            EventName = stored.EventName,
            Payload = stored.Payload ?? "",
            Attempts = attempts,
            Error = cause.Message,
        };
        var delivery = new ObserverDelivery(row.Observer, new Occurrence(letter, QualifierSet.None, Envelope: null), TransactionOutcome.Committed);
        return new DeliveryResult.Failed(delivery, cause, attempts, RetryIn: null);
    }

    /// <summary>Gives back a row whose event this instance does not know, as during a deployment. Returns whether it did.</summary>
    public bool LeaveIfUnknown(LeasedRow row)
    {
        var name = row.Row.EventName;
        if (row.Row.State == RowState.Done || services.Events.Knows(name))
        {
            return false;
        }

        var unknown = row.Queue.Observer.UnknownEvents;
        if (unknown.TryAdd(name))
        {
            services.Log.UnknownEvent(database, row.Row.Observer, name);
        }

        var cause = new InvalidDataException($"An instance that took the row knew no event type named \"{name}\".");
        var postponed = FailUnread(row, cause, row.Row.Attempts) with { RetryIn = UnknownEventDelay };
        row.Queue.Finish(row, unknown.Names.Contains(name) ? new DeliveryResult.Untried() : postponed);
        return true;
    }

    /// <summary>Leaves in the list only the rows of the call. One that cannot be read is finished, and one that does not fit is queued again.</summary>
    public async ValueTask<List<RowEvent>> ReadAsync(List<LeasedRow> rows)
    {
        var (events, later, size) = (new List<RowEvent>(rows.Count), new List<LeasedRow>(), 0L);
        foreach (var row in rows)
        {
            if (size >= LargestBatch)
            {
                later.Add(row);
            }
            else if (await ReadAsync(row).ConfigureAwait(false) is { } read)
            {
                size += read.Row.Payload!.Length;
                if (events.Count == 0 || GoTogether(events[0], read))
                {
                    events.Add(read);
                }
                else
                {
                    row.Payload = read.Delivery.Occurrence.Payload;
                    later.Add(row);
                }
            }
        }

        rows.Clear();
        rows.AddRange(events.Select(static read => read.Holder));
        if (later.Count > 0)
        {
            later[0].Queue.PutBack(later);
        }

        if (rows is [{ MayJoinBatch: true, Observer.BatchSize: > 1 and var batchSize }, ..])
        {
            events.AddRange([.. events.SelectMany(ReadFollowers).OrderBy(static read => read.Row.Seq).Take(batchSize - events.Count)]);
        }

        return events;
    }

    /// <summary>One call has one scope, so its events must have the same carried values.</summary>
    private static bool GoTogether(RowEvent first, RowEvent other)
    {
        var (mine, theirs) = (first.Delivery.Occurrence.Envelope!.Carried, other.Delivery.Occurrence.Envelope!.Carried);
        return first.Delivery.Observer == other.Delivery.Observer
            && (mine?.Count ?? 0) == (theirs?.Count ?? 0)
            && mine?.All(entry => theirs!.TryGetValue(entry.Key, out var value) && value == entry.Value) != false;
    }

    /// <summary>Returns null if the row is finished instead.</summary>
    private async ValueTask<RowEvent?> ReadAsync(LeasedRow row)
    {
        var stored = row.Row.Payload is not null
            ? row.Row
            : await database.AskAsync((store, execution) => store.LoadAsync(row.Row, execution), 8 * database.Patience, stopping).ConfigureAwait(false);
        if (stored is null)
        {
            row.Queue.Finish(row, new DeliveryResult.Gone());
            return null;
        }

        try
        {
            return new RowEvent(row, stored, Format.Read(stored, row.Payload));
        }
        catch (Exception exception)
        {
            var unreadable = new InvalidDataException($"The stored event {stored.EventName} cannot be read. {exception.Message}", exception);
            row.Queue.Finish(row, FailUnread(row, unreadable, stored.Attempts + 1));
            return null;
        }
    }

    /// <summary>They end before the first that cannot be in the batch. That one is dealt with when it has the turn.</summary>
    private IEnumerable<RowEvent> ReadFollowers(RowEvent leader)
    {
        foreach (var row in leader.Holder.Followers.TakeWhile(static row => row.Payload is not null))
        {
            if (TryRead(row) is not { } delivery || !GoTogether(leader, leader with { Delivery = delivery }))
            {
                yield break;
            }

            yield return new RowEvent(leader.Holder, row, delivery);
        }
    }

    private ObserverDelivery? TryRead(StoredRow row)
    {
        try
        {
            return Format.Read(row, payload: null);
        }
        catch (Exception)
        {
            return null;
        }
    }
}
