using System.Collections.Concurrent;

namespace Phased.Outbox;

/// <summary>The rows that this instance holds, from their lease until their result is stored. It keeps the leases alive.</summary>
internal sealed class Leases(TimeSpan lease, WakeSignal wake) : IWorkerTask
{
    private readonly ConcurrentDictionary<Guid, LeasedRow> _rows = new();
    private readonly double _period = lease.TotalMilliseconds / 4;
    private TaskCompletionSource? _renewed;
    private double _renewedAt = Moment.Now;
    private int _count;

    public int Count => Volatile.Read(ref _count);

    public IEnumerable<LeasedRow> All => _rows.Select(entry => entry.Value);

    public double DueAt => _renewed is not null ? Moment.AtOnce : Count > 0 ? _renewedAt + _period : Moment.Never;

    /// <summary>Returns false if the row is already held, as when its lease ran out and this instance claimed it again.</summary>
    public bool TryAdd(LeasedRow row)
    {
        if (!_rows.TryAdd(row.Row.Id, row))
        {
            return false;
        }

        if (Interlocked.Increment(ref _count) == 1)
        {
            // The worker may be asleep until its next poll.
            Volatile.Write(ref _renewedAt, Math.Min(row.LeasedAt, Moment.Now));
            wake.WakeBy(DueAt);
        }
        else if (Moment.Now - row.LeasedAt > _period)
        {
            // Its commit was slow, and what is left of its lease may not last until the others are renewed.
            _ = RenewAsync();
        }

        return true;
    }

    public void Remove(LeasedRow row)
    {
        if (_rows.TryRemove(KeyValuePair.Create(row.Row.Id, row)))
        {
            Interlocked.Decrement(ref _count);
        }

        row.OnSettled();
    }

    /// <summary>The lease is counted from before its statement was sent, less a margin for the clocks.</summary>
    public bool IsLive(LeasedRow row) => Moment.Now - row.LeasedAt < lease.TotalMilliseconds * 0.8;

    /// <summary>Asks for a renewal now, and finishes when there has been one.</summary>
    public Task RenewAsync()
    {
        var fresh = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var renewed = Interlocked.CompareExchange(ref _renewed, fresh, null) ?? fresh;
        wake.WakeBy(Moment.AtOnce);
        return renewed.Task;
    }

    public void Run(IOutboxStore store)
    {
        var (began, asked) = (Moment.Now, _renewed);
        foreach (var rows in All.Where(row => !row.IsLost && began - row.LeasedAt >= _period / 2).Chunk(IOutboxStore.BatchSize))
        {
            var leasedAt = Moment.Now;
            var owned = store.Renew(Array.ConvertAll(rows, row => row.Row.Id));
            foreach (var row in rows)
            {
                if (owned.Contains(row.Row.Id))
                {
                    row.LeasedAt = leasedAt;
                }
                else
                {
                    row.Lose();
                }
            }
        }

        Volatile.Write(ref _renewedAt, began);
        if (asked is not null)
        {
            _renewed = null;
            asked.SetResult();
        }
    }
}
