namespace Phased;

/// <summary>Leases due rows for the observers that have room, one batch for each in turn.</summary>
internal sealed class Claims(OutboxWorker worker) : IChore
{
    public double DueAt => !worker.IsStopping && Array.Exists(worker.Queues, static queue => queue.WantsRows) ? Moment.AtOnce : Moment.Never;

    public void Run(SqlSession session)
    {
        foreach (var queue in worker.Queues)
        {
            foreach (var backlog in queue.Backlogs.Where(backlog => backlog.IsDue && queue.WantsRows))
            {
                Claim(session, queue, backlog);
            }
        }
    }

    private void Claim(SqlSession session, ObserverQueue queue, FreeRows backlog)
    {
        var (notes, leasedAt) = (backlog.Notes, Moment.Now);
        var request = new ClaimRequest(backlog.Name, Math.Clamp(queue.Room, 1, LeaseStatements.Batch), backlog.From);
        var claim = session.InTransaction(() =>
        {
            var claim = session.Dialect.Claim(session, request);
            claim.Rows.FindAll(row => row.Id == Guid.Empty).ForEach(damaged => session.Quarantine(damaged.Seq));
            return claim;
        });

        // A survey learns when the next row is due. If one has just promised rows that others then took, another could go on forever.
        if (!claim.MayHaveMore && (claim.Rows.Count > 0 || !backlog.WasJustSurveyed))
        {
            worker.Expect(Moment.Now);
        }

        if (claim.Rows.Count(row => !row.Waits) >= LeaseStatements.Batch / 2)
        {
            worker.Turns.Yield();
        }

        backlog.OnClaimed(notes, claim);
        queue.Skimmed = 0;
        foreach (var row in claim.Rows.Where(row => row.Id != Guid.Empty).OrderBy(row => row.Seq))
        {
            queue.Accept(new LeasedRow(row, queue, leasedAt));
        }
    }
}
