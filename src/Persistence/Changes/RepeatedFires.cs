using System.Diagnostics;

namespace Phased;

/// <summary>
/// Work that is done again after a failed save, on changes that are still pending, fires its events again. Each of those
/// takes the place of the earlier one, which fails, so that one change is not announced twice.
/// </summary>
internal sealed class RepeatedFires(ContextSession session)
{
    private long _savedAt;
    private long _failedAt;
    private Attempt? _attempt;
    private Dictionary<(Plan Plan, object? Payload), Queue<PendingEvent>>? _earlier;

    /// <summary>Fails the event that a fire repeats, and returns its changes. Returns null if the fire repeats none.</summary>
    /// <param name="pending">The new event.</param>
    /// <param name="fresh">What has changed since the previous fire, if anything has.</param>
    public ChangeGroup? Replace(PendingEvent pending, ChangeGroup? fresh)
    {
        var attempt = Attempts.Current;
        if (attempt != _attempt)
        {
            _attempt = attempt;
            _earlier = null;
        }

        // A strategy runs the same code again, so there the type is enough. Elsewhere only an equal event is surely a repeat.
        var isRetry = attempt is { After: not null };
        var mayRepeat = isRetry
            ? fresh?.Changes.All(static change => change.IsAnnounced || change.WasTried) != false
            : fresh is null && _failedAt > _savedAt;
        if (!mayRepeat || pending.Fault is not null)
        {
            return null;
        }

        _earlier ??= isRetry ? Index(OfEarlierAttempts(attempt!.Value), static _ => null) : Index(Tried(), static e => e.Occurrence.Payload);
        var queue = _earlier.GetValueOrDefault((pending.Plan, isRetry ? null : pending.Occurrence.Payload));
        while (queue?.TryDequeue(out var earlier) == true)
        {
            if (earlier is { IsUndone: false, Changes.AreDiscarded: false })
            {
                earlier.Undo();
                return Announcement.Of(earlier).ChangesIn(session);
            }
        }

        return null;
    }

    public void OnSaveFailed()
    {
        _failedAt = Stopwatch.GetTimestamp();
        _earlier = null;
    }

    public void OnSaved()
    {
        _savedAt = Stopwatch.GetTimestamp();
        _earlier = null;
    }

    /// <summary>Lets go of the events of a transaction that has ended.</summary>
    public void Forget() => _earlier = null;

    private static Dictionary<(Plan, object?), Queue<PendingEvent>> Index(IEnumerable<PendingEvent> events, Func<PendingEvent, object?> keyOf) => events
        .Where(static e => !e.IsEntityEvent)
        .GroupBy(e => (e.Plan, keyOf(e)))
        .ToDictionary(static same => same.Key, static same => new Queue<PendingEvent>(same));

    private IEnumerable<PendingEvent> OfEarlierAttempts(Attempt now) =>
        session.Waiting.Snapshot().Where(e => Announcement.Of(e).Attempt is { } then && then.Strategy == now.Strategy && then != now);

    /// <summary>The events whose changes the failed save held. One whose observer threw is what dooms its transaction, and stays.</summary>
    private IEnumerable<PendingEvent> Tried()
    {
        var inTransaction = session.FindTransaction()?.Snapshot() ?? [];
        return inTransaction
            .Where(e => e.FiredAt > _savedAt && e.Changes is Announcement { HasTrackedChanges: true })
            .Concat(session.Waiting.Snapshot())
            .Where(e => e.FiredAt < _failedAt && e.Fault is null);
    }
}
