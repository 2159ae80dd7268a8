using System.Collections.Concurrent;

namespace Phased.Outbox;

/// <summary>The rows that this instance holds, from their lease until their result is stored. It keeps the leases alive.</summary>
internal sealed class Leases(TimeSpan lease, WakeSignal wake) : IWorkerTask
{
    /// <summary>Beyond this, results are not being stored, and leasing more would only fill the memory.</summary>
    private const int MostHeld = 40_000;

    /// <summary>After how many milliseconds a row that was locked is tried again.</summary>
    private const double LockPause = 250;

    private readonly ConcurrentDictionary<Guid, LeasedRow> _rows = new();
    private readonly double _period = lease.TotalMilliseconds / 4;
    private double _renewedAt = Moment.Now;
    private bool _foundLocks;
    private int _count;
    private int _requests;
    private int _answered;

    public int Count => Volatile.Read(ref _count);

    public bool AreFull => Count >= MostHeld;

    public IEnumerable<LeasedRow> All => _rows.Select(entry => entry.Value);

    public double DueAt => Volatile.Read(ref _requests) != _answered ? Moment.AtOnce : Count > 0 ? _renewedAt + Pause : Moment.Never;

    private double Pause => _foundLocks ? Math.Min(_period, LockPause) : _period;

    /// <summary>A lease is counted from before its statement was sent, less a margin for the clocks.</summary>
    public static double SureUntil(double leasedAt, TimeSpan lease) => leasedAt + (lease.TotalMilliseconds * 0.8);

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
            RequestRenewal();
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

    /// <summary>Whether this very object stands for its row, and is not known to be lost.</summary>
    public bool Holds(LeasedRow row) => !row.IsLost && _rows.GetValueOrDefault(row.Row.Id) == row;

    /// <summary>Forgets a row that the database has just shown to be unleased, although the worker is still to hear that it parked it.</summary>
    public void RemoveParked(Guid id)
    {
        if (_rows.TryGetValue(id, out var parked) && parked.Row.Waits)
        {
            Remove(parked);
        }
    }

    public bool IsLive(LeasedRow row) => Moment.Now < SureUntil(row.LeasedAt, lease);

    /// <summary>Has all rows renewed now.</summary>
    public void RequestRenewal()
    {
        Interlocked.Increment(ref _requests);
        wake.WakeBy(Moment.AtOnce);
    }

    public void Run(WorkerConnection connection)
    {
        var (began, requests) = (Moment.Now, Volatile.Read(ref _requests));
        var foundLocks = false;
        var youngest = requests != _answered ? 0 : _period / 2;
        foreach (var rows in All.Where(row => began - row.LeasedAt >= youngest && row.TryBeginRenewal()).Chunk(IOutboxStore.BatchSize))
        {
            var leasedAt = Moment.Now;
            var (renewed, locked) = connection.Use(store => store.Renew(Array.ConvertAll(rows, row => row.Row.Id)));
            foreach (var row in rows)
            {
                if (renewed.Contains(row.Row.Id))
                {
                    row.OnLeased(leasedAt);
                }
                else if (locked.Contains(row.Row.Id))
                {
                    row.OnFoundLocked();
                    row.Queue.FreeRoom(row);
                    foundLocks = true;
                }
                else
                {
                    row.Lose();
                }
            }
        }

        Volatile.Write(ref _renewedAt, began);
        (_answered, _foundLocks) = (requests, foundLocks);
        MarkSlowCalls(connection);
    }

    /// <summary>Such a row has been renewed during its call, so the call's transaction expects it to have changed.</summary>
    private void MarkSlowCalls(WorkerConnection connection)
    {
        foreach (var row in All)
        {
            if (row is { Call: { IsSlow: true, IsMarkedSlow: false } call, IsLocked: false } && call.Rows[0] == row && row.TryBeginRenewal())
            {
                call.IsMarkedSlow = true;
                connection.Use(store => store.MarkSlow(row.Row.Id, TimeSpan.FromMilliseconds(Moment.Now - call.BeganAt)));
            }
        }
    }
}
