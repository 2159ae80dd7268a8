using System.Collections.Concurrent;

namespace Phased.Outbox;

/// <summary>
/// Rows that wait for the worker to write something about them. They go many to a transaction. One that is locked, or that the
/// database refuses, is set aside and tried again, so that it holds up no other.
/// </summary>
internal sealed class PendingWrites(OutboxDatabase database, Leases leases, PhasedLog log, CancellationToken stopping)
{
    private const int MostAloneInARound = 32;
    private const double LogEvery = 60_000;

    /// <summary>For how many milliseconds a row may be set aside before it counts as stuck.</summary>
    private const double StuckAfter = 250;

    /// <summary>After how many milliseconds a stop leaves such a row to its lease.</summary>
    private const double PatienceAtStop = 1_000;

    private static readonly TimeSpan FirstDelay = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan LongestForLock = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LongestForRefusal = TimeSpan.FromSeconds(30);

    private readonly ConcurrentQueue<LeasedRow> _arriving = new();
    private readonly List<Entry> _taken = [];
    private double _logAt = Moment.AtOnce;

    /// <summary>How many rows have not been tried yet.</summary>
    public int Arriving => _arriving.Count;

    /// <summary>When the first of the others is to be tried again.</summary>
    public double RetryAt => _taken.Count == 0 ? Moment.Never : _taken.Min(DueAtOf);

    public void Add(LeasedRow row) => _arriving.Enqueue(row);

    /// <summary>Writes one batch, and some of the rows that go alone.</summary>
    /// <param name="connection">The worker's.</param>
    /// <param name="write">Writes rows in one transaction, and returns those that it found locked.</param>
    public void Write(WorkerConnection connection, Func<List<Entry>, IEnumerable<Entry>> write)
    {
        var now = Moment.Now;
        _taken.RemoveAll(GivesUpOn);
        var batch = _taken.Where(entry => entry.Failures == 0 && entry.RetryAt <= now).Take(IOutboxStore.BatchSize / 2).ToList();
        while (batch.Count < IOutboxStore.BatchSize && _arriving.TryDequeue(out var row))
        {
            batch.Add(new Entry(row));
            _taken.Add(batch[^1]);
        }

        if (batch.Count > 0)
        {
            Try(batch, connection, write);
        }

        foreach (var entry in _taken.Where(entry => entry.Failures > 0 && entry.RetryAt <= Moment.Now).Take(MostAloneInARound).ToList())
        {
            Try([entry], connection, write);
        }
    }

    private double DueAtOf(Entry entry) => Math.Min(entry.RetryAt, GivesUpAt(entry));

    private double GivesUpAt(Entry entry) =>
        stopping.IsCancellationRequested && entry.Locks + entry.Refusals > 0 ? entry.TakenAt + PatienceAtStop : Moment.Never;

    private bool GivesUpOn(Entry entry)
    {
        var givesUp = Moment.Now >= GivesUpAt(entry);
        if (givesUp)
        {
            log.RowLeftToItsLease(entry.Row.Row.Id, entry.Row.Row.Observer, database);
            leases.Remove(entry.Row);
        }

        return givesUp;
    }

    private void Try(List<Entry> entries, WorkerConnection connection, Func<List<Entry>, IEnumerable<Entry>> write)
    {
        // Counted beforehand, since a round that is abandoned does not come back here.
        entries.ForEach(static entry => entry.ExpectFailure());
        try
        {
            var locked = write(entries).ToList();
            var written = entries.Except(locked).ToHashSet();
            _taken.RemoveAll(written.Contains);
            locked.ForEach(OnLocked);
        }
        catch (Exception exception) when (exception is not RoundAbandonedException)
        {
            if (!connection.Answers())
            {
                throw;
            }

            if (entries is [var alone])
            {
                OnRefused(alone, exception);
            }
        }
    }

    private void OnLocked(Entry entry)
    {
        entry.Failures = 0;
        entry.RetryAt = Moment.In(BackOff.Delay(FirstDelay, ++entry.Locks, LongestForLock));
        FreeRoomIfStuck(entry);
        if (Moment.Now - entry.TakenAt > database.Options.EffectiveLease.TotalMilliseconds && MayLog())
        {
            log.RowIsLocked(entry.Row.Row.Id, entry.Row.Row.Observer, database);
        }
    }

    private void OnRefused(Entry entry, Exception refusal)
    {
        entry.RetryAt = Moment.In(BackOff.Delay(FirstDelay, 2 * ++entry.Refusals, LongestForRefusal));
        FreeRoomIfStuck(entry);

        // The first may be a deadlock, or a text that is then written plainly.
        if (entry.Refusals > 2 && MayLog())
        {
            log.RowIsRefused(entry.Row.Row.Id, entry.Row.Row.Observer, database, refusal);
        }
    }

    private static void FreeRoomIfStuck(Entry entry)
    {
        if (Moment.Now - entry.TakenAt > StuckAfter)
        {
            entry.Row.Queue.FreeRoom(entry.Row);
        }
    }

    private bool MayLog()
    {
        if (Moment.Now < _logAt)
        {
            return false;
        }

        _logAt = Moment.Now + LogEvery;
        return true;
    }

    /// <summary>A row, and how its writes have fared.</summary>
    internal sealed class Entry(LeasedRow row)
    {
        private static readonly TimeSpan FirstAfterOutage = TimeSpan.FromMilliseconds(100);
        private static readonly TimeSpan LongestAfterOutage = TimeSpan.FromSeconds(5);

        public LeasedRow Row => row;

        public double TakenAt { get; } = Moment.Now;

        public double RetryAt { get; set; } = Moment.AtOnce;

        /// <summary>How many transactions with it have failed, for any reason. After one, it goes alone.</summary>
        public int Failures { get; set; }

        /// <summary>How often the database has refused it alone, while it took other statements.</summary>
        public int Refusals { get; set; }

        public int Locks { get; set; }

        public void ExpectFailure() =>
            RetryAt = ++Failures == 1 ? Moment.AtOnce : Moment.In(BackOff.Delay(FirstAfterOutage, Failures - 1, LongestAfterOutage));
    }
}
