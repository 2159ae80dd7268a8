namespace Phased.Outbox;

/// <summary>Lets one suspect row run at a time in the whole process, so that a crash is charged to the row that caused it.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The semaphore holds no handle.")]
internal sealed class Trials
{
    private readonly SemaphoreSlim _free = new(1);

    /// <summary>The turn ends when it is disposed, or after the longest time, so that a trial that hangs keeps no other waiting.</summary>
    public async ValueTask<IDisposable> BeginAsync(TimeSpan longest, CancellationToken stopping)
    {
        await _free.WaitAsync(stopping).ConfigureAwait(false);
        return new Turn(_free, longest);
    }

    private sealed class Turn : IDisposable
    {
        private readonly Timer _timer;
        private SemaphoreSlim? _free;

        public Turn(SemaphoreSlim free, TimeSpan longest)
        {
            _free = free;
            _timer = new Timer(_ => End(), state: null, (long)Math.Min(longest.TotalMilliseconds, int.MaxValue), Timeout.Infinite);
        }

        public void Dispose()
        {
            _timer.Dispose();
            End();
        }

        private void End() => Interlocked.Exchange(ref _free, null)?.Release();
    }
}
