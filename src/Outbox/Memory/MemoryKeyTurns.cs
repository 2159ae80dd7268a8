namespace Phased.Outbox;

/// <summary>Decides whose turn it is on each order key of an outbox in memory, by the rules of <see cref="KeyTurns"/>.</summary>
/// <param name="outbox">An outbox whose lock the caller holds.</param>
/// <param name="request">What one observer asks.</param>
internal sealed class MemoryKeyTurns(MemoryOutbox outbox, TurnRequest request)
{
    public TurnResult Pass()
    {
        // If another instance has taken a turn over, the covered rows stay, so that it repeats them in order.
        var mine = outbox.FindMine([.. request.Delivered, .. request.Covered]);
        var ownKeys = mine.Select(static row => row.OrderKey).ToHashSet();
        var followers = outbox.Find(request.Covered).FindAll(row => row.Waits && ownKeys.Contains(row.OrderKey));
        mine.Concat(followers).ToList().ForEach(row => outbox.Remove(row, RowState.Delivered));
        return WakeHeads();
    }

    /// <summary>Gives each key's turn to its head if that is free, and parks the other candidates.</summary>
    public TurnResult WakeHeads()
    {
        var keys = request.Delivered.Concat(request.Candidates).Select(static row => row.OrderKey).ToHashSet();
        var lines = outbox.Tables.Rows.Values.Where(row => keys.Contains(row.OrderKey) && request.Names.Contains(row.Observer))
            .OrderBy(static row => row.PlaceOnKey)
            .GroupBy(static row => row.OrderKey)
            .ToList();
        var candidates = outbox.Find(request.Candidates).Where(row => row.Lease == outbox || row.IsWaiting).ToHashSet();
        var (granted, followers, madeRowsDue) = (new List<MemoryRow>(), new List<MemoryRow>(), false);
        foreach (var line in lines)
        {
            // A head under another name is looked at again later, since a deployment that does not know this name would not wake it.
            var heads = line.DistinctBy(static row => row.Observer).ToList();
            foreach (var head in heads)
            {
                var isCandidate = candidates.Remove(head);
                if (head == heads[0] && (isCandidate || (request.TakesHeads && head.IsWaiting)))
                {
                    outbox.GiveTurn(head);
                    granted.Add(head);
                    followers.AddRange(heads.Count == 1 ? line.Skip(1).TakeWhile(NeedsOnlyACall) : []);
                }
                else if (isCandidate || head.IsParked)
                {
                    head.Release(head == heads[0] ? MemoryOutbox.Now : MemoryOutbox.After(outbox.Options.PollInterval));
                    madeRowsDue = true;
                }
            }
        }

        candidates.ToList().ForEach(static row => row.Release(dueAt: null));
        return new TurnResult([.. granted.OrderBy(static row => row.Seq).Select(static row => row.Read())], madeRowsDue)
        {
            Followers = granted.Count <= request.MostLeaders ? [.. followers.Take(request.Followers).Select(static row => row.Read())] : [],
        };
    }

    private static bool NeedsOnlyACall(MemoryRow row) => row is { State: < RowState.Suspect, Attempts: 0 };
}
