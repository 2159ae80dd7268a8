namespace Phased.Outbox;

/// <summary>Leases due rows for the observers that have room, one batch for each in turn.</summary>
internal sealed class Claimer(ObserverQueues queues, PollSchedule polls, TurnPasser turns, CancellationToken stopping) : IWorkerTask
{
    public double DueAt =>
        !stopping.IsCancellationRequested && Array.Exists(queues.All, static queue => queue.WantsRows) ? Moment.AtOnce : Moment.Never;

    public void Run(WorkerConnection connection)
    {
        foreach (var queue in queues.All)
        {
            var due = queue.Backlogs.Where(static backlog => backlog.IsDue).OrderBy(static backlog => backlog.ClaimedAt);
            foreach (var backlog in due.TakeWhile(_ => queue.WantsRows))
            {
                Claim(connection, queue, backlog);
            }
        }
    }

    private void Claim(WorkerConnection connection, ObserverQueue queue, Backlog backlog)
    {
        var (notes, leasedAt) = (backlog.Notes, Moment.Now);
        var request = new ClaimRequest(backlog.Range, queue.ClaimSize, backlog.From) { LeftOutEvents = queue.Observer.UnknownEvents.Names };
        var claim = connection.Use(store => store.Claim(request));

        // With the backlog drained, a poll finds out when the next row is due. But not after an empty claim that itself followed
        // a poll: others hold those rows, and polls and claims could then alternate forever.
        if (!claim.MayHaveMore && (claim.Rows.Count > 0 || !backlog.WasJustPolled))
        {
            polls.ExpectRows(Moment.Now);
        }

        if (claim.Rows.Count(row => !row.Waits) >= IOutboxStore.BatchSize / 2)
        {
            turns.Yield();
        }

        backlog.OnClaimed(notes, claim);
        queue.OnClaimed(claim.Rows, leasedAt);
    }
}
