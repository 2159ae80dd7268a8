namespace Phased.Dashboard;

/// <summary>What has become of the deliveries that a run made due.</summary>
/// <param name="Delivered">Their observer has handled them.</param>
/// <param name="Dead">They have failed again, for good.</param>
/// <param name="Retrying">They have failed again, and have attempts left.</param>
/// <param name="Waiting">They have not been tried yet, or their state could not be read.</param>
/// <param name="Removed">They were discarded or cancelled first.</param>
internal sealed record Outcome(long Delivered = 0, long Dead = 0, long Retrying = 0, long Waiting = 0, long Removed = 0)
{
    public long Total => Delivered + Dead + Retrying + Waiting + Removed;

    public bool IsFinal => Retrying + Waiting == 0;
}

/// <summary>Follows the first deliveries of a run until each has ended. It forgets the id of one that has.</summary>
internal sealed class OutcomeTracker
{
    public const int MostFollowed = 10_000;

    private readonly Lock _gate = new();

    // The deliveries that have not ended, each with its latest known state, and its database if that is known.
    private readonly Dictionary<Guid, (DeliveryState State, string? Database)> _open = [];
    private Outcome _ended = new();

    /// <summary>The ids of those that have not ended, and the databases to ask for them. Null stands for all.</summary>
    public (Guid[] Ids, string[]? Databases) Open
    {
        get
        {
            lock (_gate)
            {
                var databases = _open.Values.Select(open => open.Database).ToHashSet();
                return ([.. _open.Keys], databases.Contains(null) ? null : [.. databases.OfType<string>()]);
            }
        }
    }

    public Outcome Outcome
    {
        get
        {
            lock (_gate)
            {
                var retrying = _open.Values.Count(open => open.State == DeliveryState.Retrying);
                return _ended with { Retrying = retrying, Waiting = _open.Count - retrying };
            }
        }
    }

    public void Follow(IEnumerable<Guid> ids, string? database)
    {
        lock (_gate)
        {
            foreach (var id in ids.Take(MostFollowed - _open.Count - (int)_ended.Total))
            {
                _open[id] = (DeliveryState.Due, database);
            }
        }
    }

    /// <summary>Notes messages that were observed in the run itself, and need no following.</summary>
    public void AddEnded(long delivered, long dead)
    {
        lock (_gate)
        {
            _ended = _ended with { Delivered = _ended.Delivered + delivered, Dead = _ended.Dead + dead };
        }
    }

    /// <summary>Notes what the outboxes have answered when asked for some ids.</summary>
    public void Update(Guid[] asked, Reading<IReadOnlyDictionary<Guid, DeliveryState>> states)
    {
        lock (_gate)
        {
            foreach (var id in asked.Where(_open.ContainsKey))
            {
                if (states.Value.TryGetValue(id, out var state))
                {
                    Note(id, state);
                }
                else if (states.Unavailable.Count == 0)
                {
                    // Without a journal, leaving the outbox is the only trace of a delivery.
                    Note(id, DeliveryState.Delivered);
                }
            }

            _open.TrimExcess();
        }
    }

    private void Note(Guid id, DeliveryState state)
    {
        var ended = state switch
        {
            DeliveryState.Delivered => _ended with { Delivered = _ended.Delivered + 1 },
            DeliveryState.Dead => _ended with { Dead = _ended.Dead + 1 },
            DeliveryState.Discarded or DeliveryState.Cancelled => _ended with { Removed = _ended.Removed + 1 },
            _ => null,
        };
        if (ended is null)
        {
            _open[id] = _open[id] with { State = state };
            return;
        }

        _ended = ended;
        _open.Remove(id);
    }
}
