namespace Phased.Outbox;

/// <summary>Takes a row that has its result to where that is stored.</summary>
internal sealed class RowFinisher(
    OutboxDatabase database, Leases leases, ResultWriter results, TurnPasser turns, PhasedLog log, CancellationToken stopping)
{
    /// <summary>Kept between the events of a key's run.</summary>
    private readonly SpareConnection _connection = new(database, log);

    public void Finish(LeasedRow row)
    {
        if (row.Row.OrderKey is null)
        {
            results.Add(row);
        }
        else if (row is { Result: DeliveryResult.Delivered, Followers.Count: > 0 } && !stopping.IsCancellationRequested)
        {
            _ = HandOnAsync(row);
        }
        else
        {
            EndRun(row);
        }
    }

    private void EndRun(LeasedRow row)
    {
        _connection.Release();
        if (row.Result is DeliveryResult.Delivered)
        {
            turns.Add(row);
        }
        else
        {
            PassCovered(row);
            results.Add(row);
        }
    }

    /// <summary>The run of a key has ended on a row that stays. Those before it are deleted under the key's lock, like any other.</summary>
    private void PassCovered(LeasedRow row)
    {
        if (row.Covered is not [.., var last])
        {
            return;
        }

        var delivered = new LeasedRow(last, row.Queue, row.LeasedAt) { Covered = [.. row.Covered.SkipLast(1)] };
        delivered.TryFreeRoom();
        delivered.TrySetResult(new DeliveryResult.Delivered());
        leases.TryAdd(delivered);
        turns.Add(delivered);
    }

    /// <summary>
    /// Moves a busy key on with one statement, where the worker would need a transaction. It is stored before the next call, so
    /// that after a crash only the latest event comes again.
    /// </summary>
    private async Task HandOnAsync(LeasedRow row)
    {
        var (follower, leasedAt) = (row.Followers[0], Moment.Now);
        var isHandedOn = false;

        // Off the runner, which has other rows to go on with.
        await Task.Yield();
        var statement = _connection.RunAsync((store, execution) => store.HandOnAsync(row.Row, follower, execution));
        try
        {
            isHandedOn = await statement.WaitAsync(database.Patience, CancellationToken.None).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            log.StatementFailed(database, exception);
        }

        var next = new LeasedRow(follower with { Waits = false }, row.Queue, leasedAt)
        {
            Followers = [.. row.Followers.Skip(1)],
            Covered = [.. row.Covered, row.Row],
            IsTriedSingly = row.IsTriedSingly,
        };
        if (isHandedOn && TryHold(next))
        {
            leases.Remove(row);
            row.Queue.Enqueue([next]);
        }
        else
        {
            turns.Add(row);

            // A statement that has outlasted the patience leaves its connection only when it ends.
            await ((Task)statement).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            _connection.Release();
        }
    }

    /// <summary>If the answer came very late, the worker may have claimed the row again meanwhile.</summary>
    private bool TryHold(LeasedRow row)
    {
        leases.RemoveParked(row.Row.Id);
        return row.Queue.TryHold(row);
    }
}
