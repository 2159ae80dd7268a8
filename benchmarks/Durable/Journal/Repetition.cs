using Benchmarks.Durable.Workloads;

namespace Benchmarks.Durable.Journal;

/// <summary>Takes some reads in turn. A sample has as many as fitted into its time in the last one.</summary>
internal sealed class Repetition(IReadOnlyList<Func<Task>> reads)
{
    private static readonly TimeSpan SampleTime = TimeSpan.FromMilliseconds(50);

    private int _perSample = 1;
    private int _done;

    public async Task<Measurement> SampleAsync()
    {
        var measurement = await Measurement.OfAsync(_perSample, async () =>
        {
            for (var read = 0; read < _perSample; read++)
            {
                await reads[_done++ % reads.Count]();
            }
        });
        _perSample = (int)Math.Ceiling(measurement.PerSecond * SampleTime.TotalSeconds);
        return measurement;
    }
}
