using System.Diagnostics;

namespace Phased;

/// <summary>
/// Work that is done again after a failed save, on changes that are still pending, fires its events again. Each of those
/// takes the place of the earlier one, which fails, so that one change is not announced twice.
/// </summary>
internal sealed class RepeatedFires(HookedContext context)
{
    private long _savedAt;
    private long _failedAt;
    private Attempt? _attempt;
    private Dictionary<(Plan Plan, object? Payload), Queue<PendingEvent>>? _ofEarlierAttempts;
    private Dictionary<(Plan Plan, object? Payload), Queue<PendingEvent>>? _tried;

    /// <summary>Fails the event that a fire repeats, and returns its changes. Returns null if the fire repeats none.</summary>
    /// <param name="pending">The new event.</param>
    /// <param name="fresh">What has changed since the previous fire, if anything has.</param>
    public ChangeGroup? Replace(PendingEvent pending, ChangeGroup? fresh)
    {
        var attempt = Attempt.FindCurrent(context.Registry);
        if (attempt != _attempt)
        {
            _attempt = attempt;
            Forget();
        }

        if (pending.Fault is not null || (FindOfEarlierAttempt(pending, fresh) ?? FindEqual(pending, fresh)) is not { } earlier)
        {
            return null;
        }

        earlier.Undo();
        return EventChanges.Of(earlier).ChangesIn(context);
    }

    public void OnSaveFailed()
    {
        _failedAt = Stopwatch.GetTimestamp();
        Forget();
    }

    public void OnSaved()
    {
        _savedAt = Stopwatch.GetTimestamp();
        Forget();
    }

    /// <summary>Lets go of the events that it has looked up.</summary>
    public void Forget()
    {
        _ofEarlierAttempts = null;
        _tried = null;
    }

    private static bool HasNew(ChangeGroup? fresh, Func<Change, bool> isNew) => fresh is not null && fresh.Changes.Any(isNew);

    private static PendingEvent? TakeStanding(Queue<PendingEvent>? queue)
    {
        while (queue?.TryDequeue(out var earlier) == true)
        {
            if (earlier is { IsUndone: false, Changes.AreDiscarded: false })
            {
                return earlier;
            }
        }

        return null;
    }

    private static Dictionary<(Plan, object?), Queue<PendingEvent>> Index(
        IEnumerable<PendingEvent> events, Func<PendingEvent, object?> keyOf) => events
        .Where(static e => !e.IsEntityEvent)
        .GroupBy(e => (e.Plan, keyOf(e)))
        .ToDictionary(static same => same.Key, static same => new Queue<PendingEvent>(same));

    /// <summary>A strategy runs the same code again, so there the type is enough.</summary>
    private PendingEvent? FindOfEarlierAttempt(PendingEvent pending, ChangeGroup? fresh)
    {
        if (_attempt is not { After: not null } retry || HasNew(fresh, static change => !change.IsAnnounced && !change.WasTried))
        {
            return null;
        }

        _ofEarlierAttempts ??= Index(OfEarlierAttempts(retry), static _ => null);
        return TakeStanding(_ofEarlierAttempts.GetValueOrDefault((pending.Plan, null)));
    }

    /// <summary>Elsewhere only an equal event is surely a repeat.</summary>
    private PendingEvent? FindEqual(PendingEvent pending, ChangeGroup? fresh)
    {
        if (_failedAt <= _savedAt || HasNew(fresh, static change => !change.IsAsTried))
        {
            return null;
        }

        _tried ??= Index(Tried(), static e => e.Occurrence.Payload);
        return TakeStanding(_tried.GetValueOrDefault((pending.Plan, pending.Occurrence.Payload)));
    }

    private IEnumerable<PendingEvent> OfEarlierAttempts(Attempt now) => context.Waiting.Snapshot()
        .Where(e => EventChanges.Of(e).FiredIn is { } then && then.Strategy == now.Strategy && then != now);

    /// <summary>
    /// The events whose changes the failed save held. One whose observer threw is what dooms its transaction, and stays.
    /// </summary>
    private IEnumerable<PendingEvent> Tried()
    {
        var inTransaction = context.FindTransaction()?.Snapshot() ?? [];
        return inTransaction
            .Where(e => e.FiredAt > _savedAt && e.Changes is EventChanges { HasTrackedChanges: true })
            .Concat(context.Waiting.Snapshot())
            .Where(e => e.FiredAt < _failedAt && e.Fault is null);
    }
}
