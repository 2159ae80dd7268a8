using System.Diagnostics;

namespace Benchmarks;

/// <summary>Measures one case, and checks that it did the work.</summary>
internal sealed class Row(Case @case)
{
    private readonly List<(double Ns, double Bytes)> _samples = [];
    private int _operations = 1000;

    public Case Case => @case;

    public double MinNs => _samples.Min(s => s.Ns);

    public double MedianNs => Median(_samples.Select(s => s.Ns));

    public double MedianBytes => Median(_samples.Select(s => s.Bytes));

    public async Task WarmUpAsync()
    {
        var clock = Stopwatch.StartNew();
        for (var i = 0; i < 40 || clock.ElapsedMilliseconds < 40; i++)
        {
            await MeasureAsync(50);
        }
    }

    public async Task CalibrateAsync()
    {
        for (var i = 0; i < 2; i++)
        {
            _operations = (int)Math.Clamp(@case.Table.SampleTime.TotalNanoseconds / (await MeasureAsync(_operations)).Ns, 100, 50_000_000);
        }
    }

    public async Task SampleAsync()
    {
        GC.Collect(1); // Nobody pays for the garbage of the row before.
        _samples.Add(await MeasureAsync(_operations));
    }

    private async Task<(double Ns, double Bytes)> MeasureAsync(int n)
    {
        var expected = (long)@case.Table.CallsPerEvent * n;
        var tally = new Tally(expected);
        var bytes = GC.GetTotalAllocatedBytes(precise: true);
        var start = Stopwatch.GetTimestamp();

        await @case.Run(tally, n);
        if (@case.Table.InBackground)
        {
            await tally.AllHandled.WaitAsync(TimeSpan.FromSeconds(30));
        }

        var elapsed = Stopwatch.GetElapsedTime(start);
        bytes = GC.GetTotalAllocatedBytes(precise: true) - bytes;
        return tally.Value == expected
            ? (elapsed.TotalNanoseconds / n, (double)bytes / n)
            : throw new InvalidOperationException($"{@case.Name}: {tally.Value} handler calls, expected {expected}.");
    }

    private double Median(IEnumerable<double> values) => values.Order().ElementAt(_samples.Count / 2);
}
