using System.Diagnostics;

namespace Phased.Dashboard;

/// <summary>
/// A query that reads whole tables, shared by all requests. While the tables are small and the databases quick, each request gets a
/// fresh reading. Otherwise it gets the last one with its age, and the next is read in the background. Only requests start readings.
/// </summary>
/// <param name="read">The query. It must end by itself, and name a failure or a cancellation in its result.</param>
/// <param name="countRows">Says how many rows a reading has covered.</param>
internal sealed class SharedReading<T>(Func<CancellationToken, Task<Reading<T?>>> read, Func<T, long> countRows)
    where T : class
{
    private const int FewRows = 2_000;

    // The databases spend at most about a tenth of their time on this query.
    private const int RestPerWork = 10;

    private static readonly TimeSpan Quick = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ShortestRest = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestRest = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan LongestRestAfterFailure = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ShortestOverdue = TimeSpan.FromSeconds(3);

    // An open page asks more often than this, so a reading that is older is from an earlier visit.
    private static readonly TimeSpan LongestVisitGap = TimeSpan.FromSeconds(10);

    private readonly Lock _gate = new();
    private long _version;
    private Attempt? _running;
    private Result? _last;

    /// <summary>Says that the tables have been changed, so that no earlier reading passes for the present state.</summary>
    public void Invalidate()
    {
        lock (_gate)
        {
            _version++;
        }
    }

    /// <param name="patience">How long after its start a reading is waited for. So a database that hangs delays only the first request.</param>
    /// <param name="aborted">Ends the wait, and not the reading.</param>
    public async Task<Snapshot<T>> GetAsync(TimeSpan patience, CancellationToken aborted)
    {
        var attempt = Join();
        if (attempt is not null && patience - attempt.Age is { Ticks: > 0 } wait)
        {
            await attempt.Ended.Task.WaitAsync(wait, aborted).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            aborted.ThrowIfCancellationRequested();
        }

        return Describe(attempt);
    }

    /// <summary>Starts a reading if one is due. Returns the one to wait for, or null if the last will do.</summary>
    private Attempt? Join()
    {
        lock (_gate)
        {
            var reusable = _last is { IsCheap: false } last && last.Attempt.Version == _version ? last : null;
            var isResting = reusable is not null && reusable.SinceEnd < reusable.Rest;
            if (!isResting && _running?.Version != _version)
            {
                _running?.Abandon();
                var attempt = _running = new(_version);
                _ = Task.Run(() => ReadAsync(attempt));
            }

            return reusable is not null && reusable.SinceEnd < reusable.Rest + LongestVisitGap ? null : _running;
        }
    }

    private async Task ReadAsync(Attempt attempt)
    {
        var reading = await read(attempt.Abandoned);
        var rows = reading.Value is null ? 0 : countRows(reading.Value);
        lock (_gate)
        {
            if (_running == attempt)
            {
                _last = new(attempt, reading, attempt.Age, rows);
                _running = null;
            }
        }

        attempt.Ended.SetResult();
    }

    private Snapshot<T> Describe(Attempt? awaited)
    {
        lock (_gate)
        {
            var usual = _last is { HasFailed: false } ? _last.Took : TimeSpan.Zero;
            var overdue = _running?.Age is { } age && age > ShortestOverdue && age > 2 * usual ? age : (TimeSpan?)null;
            if (_last is null)
            {
                return new(null, [], Freshness.NotRead, TimeSpan.Zero, overdue);
            }

            var freshness = _last.Attempt switch
            {
                var attempt when attempt.Version != _version => Freshness.BeforeAction,
                _ when awaited?.Ended.Task.IsCompleted == true => Freshness.Current,
                _ => Freshness.Old,
            };
            return new(_last.Reading.Value, _last.Reading.Unavailable, freshness, _last.Attempt.Age, overdue);
        }
    }

    [SuppressMessage("Design", "CA1001", Justification = "A token source without a timer or links holds nothing.")]
    private sealed class Attempt(long version)
    {
        private readonly CancellationTokenSource _abandoned = new();
        private readonly long _started = Stopwatch.GetTimestamp();

        public long Version => version;

        public TimeSpan Age => Stopwatch.GetElapsedTime(_started);

        public TaskCompletionSource Ended { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public CancellationToken Abandoned => _abandoned.Token;

        /// <summary>It does not wait for the query's callbacks, so it may be called under the lock.</summary>
        public void Abandon() => _ = _abandoned.CancelAsync();
    }

    private sealed record Result(Attempt Attempt, Reading<T?> Reading, TimeSpan Took, long Rows)
    {
        public bool IsCheap => Rows <= FewRows && Took < Quick;

        public bool HasFailed => Reading.Unavailable.Count > 0;

        public TimeSpan SinceEnd => Attempt.Age - Took;

        public TimeSpan Rest => TimeSpan.FromTicks(
            Math.Clamp(Took.Ticks * RestPerWork, ShortestRest.Ticks, (HasFailed ? LongestRestAfterFailure : LongestRest).Ticks));
    }
}
