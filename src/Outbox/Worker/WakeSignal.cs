namespace Phased.Outbox;

/// <summary>Lets a worker's thread sleep until its next task is due, and others wake it sooner.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The event holds no handle.")]
internal sealed class WakeSignal
{
    private readonly ManualResetEventSlim _woken = new(initialState: false, spinCount: 0);
    private double _sleepsUntil = Moment.Never;

    /// <summary>Called after a task was brought forward to this moment.</summary>
    public void WakeBy(double at)
    {
        Interlocked.MemoryBarrier();
        if (at < Volatile.Read(ref _sleepsUntil))
        {
            _woken.Set();
        }
    }

    /// <summary>Called before the worker looks at its tasks. From then on, every call of <see cref="WakeBy"/> cuts the next sleep short.</summary>
    public void Reset()
    {
        Volatile.Write(ref _sleepsUntil, Moment.Never);
        _woken.Reset();
        Interlocked.MemoryBarrier();
    }

    public void SleepUntil(double moment)
    {
        Volatile.Write(ref _sleepsUntil, moment);
        _woken.Wait((int)Math.Clamp(Math.Ceiling(moment - Moment.Now), 0, int.MaxValue));
    }
}
