namespace Phased.Dashboard;

/// <summary>Counts in total and for each second of the last minute. It takes its lock only when a new second begins.</summary>
internal sealed class Tally
{
    public const int Seconds = 60;

    private readonly Lock _gate = new();
    private readonly long[] _totalBefore = new long[Seconds];
    private long _second = -1;
    private long _total;

    public long Total => Volatile.Read(ref _total);

    public void Add(long second)
    {
        if (second > Volatile.Read(ref _second))
        {
            MoveTo(second);
        }

        Interlocked.Increment(ref _total);
    }

    /// <summary>Counts what followed closely on the last <see cref="Add"/>, however long ago that was.</summary>
    public void AddToLatestSecond(long count) => Interlocked.Add(ref _total, count);

    /// <summary>Adds the counts of the minute that ends with <paramref name="now"/> to <paramref name="counts"/>, oldest first.</summary>
    public void AddLastMinuteTo(long[] counts, long now)
    {
        lock (_gate)
        {
            MoveTo(now);
            var after = Total;
            for (var age = 0; age < Seconds && age <= _second; age++)
            {
                var before = _totalBefore[(_second - age) % Seconds];
                counts[^(age + 1)] += after - before;
                after = before;
            }
        }
    }

    private void MoveTo(long now)
    {
        lock (_gate)
        {
            for (var second = Math.Max(_second + 1, now - Seconds + 1); second <= now; second++)
            {
                _totalBefore[second % Seconds] = Total;
            }

            Volatile.Write(ref _second, Math.Max(_second, now));
        }
    }
}
