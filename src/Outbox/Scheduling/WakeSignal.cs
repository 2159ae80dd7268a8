namespace Phased.Outbox;

/// <summary>When one worker next gets a thread. Its round ends with <see cref="SleepUntil"/>, and others may wake it sooner.</summary>
internal sealed class WakeSignal(WorkerThreads threads, IWorker worker)
{
    private static long _count;
    private double _dueAt = Moment.Never;

    public IWorker Worker => worker;

    /// <summary>Orders signals that are due at the same moment.</summary>
    public long Number { get; } = Interlocked.Increment(ref _count);

    /// <summary>Set only by <see cref="WorkerThreads"/>, under its lock. During a round it is the earliest wake since that began.</summary>
    public double DueAt
    {
        get => Volatile.Read(ref _dueAt);
        set => Volatile.Write(ref _dueAt, value);
    }

    /// <summary>Called after a task was brought forward to this moment.</summary>
    public void WakeBy(double at)
    {
        Interlocked.MemoryBarrier();
        if (at < DueAt)
        {
            threads.BringForward(this, at);
        }
    }

    public void Start() => threads.Add(this);

    public void SleepUntil(double moment) => threads.EndRound(this, moment);

    /// <summary>Ends the last round.</summary>
    public void End() => threads.Remove(this);
}
