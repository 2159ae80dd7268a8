namespace Phased.Outbox;

/// <summary>The calls that are running for one outbox. It watches them by this machine's clock, so it needs no database.</summary>
internal sealed class RunningCalls(OutboxDatabase database, Leases leases, PhasedLog log)
{
    /// <summary>After how many milliseconds a transaction that is finishing its rows must be waiting for a lock on one.</summary>
    private const double LongestCompletion = 500;

    private readonly HashSet<RunningCall> _calls = [];
    private readonly TimeSpan _lease = database.Options.EffectiveLease;

    public List<SlowCall> Slow
    {
        get
        {
            lock (_calls)
            {
                return [.. _calls.Where(static call => call.IsSlow).Select(Describe)];
            }
        }
    }

    public void Add(RunningCall call)
    {
        lock (_calls)
        {
            _calls.Add(call);
        }

        call.Rows.ForEach(row => row.OnCallBegan(call));
    }

    public void Remove(RunningCall call)
    {
        call.Rows.ForEach(static row => row.OnCallEnded());
        lock (_calls)
        {
            _calls.Remove(call);
        }

        if (call.IsPassedOver)
        {
            call.Queue.RemoveSpareRunner();
        }

        if (call.IsSlow)
        {
            call.Queue.OnSlowCallEnded();
            log.SlowCallEnded(call.First.Observer.Name, call.Events[0].Row.EventName, Describe(call).Duration);
        }
    }

    public void Watch()
    {
        lock (_calls)
        {
            foreach (var call in _calls)
            {
                PassOverIfLockedOut(call);
                LetGoIfUnleased(call);
                NoteIfSlow(call);
            }
        }
    }

    private static SlowCall Describe(RunningCall call) =>
        new(call.First.Observer, call.Events[0].Row.EventName, call.Events[0].Row.Id, TimeSpan.FromMilliseconds(Moment.Now - call.BeganAt));

    private void NoteIfSlow(RunningCall call)
    {
        if (!call.IsSlow && Moment.Now - call.BeganAt > _lease.TotalMilliseconds)
        {
            call.IsSlow = true;
            call.Slot.MarkSlow();
            call.Queue.OnSlowCallFound();
            var row = call.Events[0].Row;
            if (call.IsPassedOver)
            {
                log.RowIsLocked(row.Id, row.Observer, database);
            }
            else
            {
                log.CallIsSlow(call.First.Observer.Name, row.EventName, row.Id, database, _lease);
            }
        }
    }

    /// <summary>The observer has returned, so its next call may begin. The renewal finds out which other rows are locked.</summary>
    private void PassOverIfLockedOut(RunningCall call)
    {
        if (!call.IsPassedOver && Moment.Now - call.CompletingSince > LongestCompletion && !database.Layout.Dialect.HasOneWriter)
        {
            call.IsPassedOver = true;
            call.Slot.Dispose();
            leases.RequestRenewal();
            call.Queue.AddSpareRunner(call.Rows);
        }
    }

    private void LetGoIfUnleased(RunningCall call)
    {
        // With one writer, a transactional call is itself what keeps its lease from being renewed, and from being taken.
        var keepsOthersOut = database.Layout.Dialect.HasOneWriter && ExactlyOnce.AppliesTo(call.First.Observer);
        if (keepsOthersOut || call.Rows.TrueForAll(leases.IsLive))
        {
            return;
        }

        // It may be waiting for a database that has gone silent, which must not keep its observer from the other tenants.
        call.Slot.Dispose();

        // Another instance may soon go on with the key, and this call would then write after later ones.
        if (call.Rows.Exists(row => row.Row.OrderKey is not null && !leases.IsLive(row)) && call.TryCutOff())
        {
            log.CallCutOff(call.First.Observer.Name, call.Events[0].Row.EventName, database);
        }
    }
}
