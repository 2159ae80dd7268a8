namespace Benchmarks.Durable.Workloads;

/// <summary>One sample. The costs are the client's, for one event.</summary>
internal sealed record Measurement(double PerSecond, double CpuMicroseconds, double Bytes)
{
    public static async Task<Measurement> OfAsync(int count, Func<Task> work)
    {
        GC.Collect();
        var (cpu, bytes) = (Environment.CpuUsage.TotalTime, GC.GetTotalAllocatedBytes(precise: true));
        var start = TimeProvider.System.GetTimestamp();
        await work();
        return new(
            count / TimeProvider.System.GetElapsedTime(start).TotalSeconds,
            (Environment.CpuUsage.TotalTime - cpu).TotalMicroseconds / count,
            (double)(GC.GetTotalAllocatedBytes(precise: true) - bytes) / count);
    }
}

/// <summary>One way to do the work of a comparison.</summary>
internal sealed record Variant(string Name, Func<Task<Measurement>> SampleAsync);

/// <summary>Runs variants in shuffled rounds, and prints each one's speed against that of the last in the same round.</summary>
internal static class Comparison
{
    public static async Task PrintAsync(string title, Variant[] variants, int warmUpRounds, int rounds)
    {
        var samples = variants.ToDictionary(variant => variant, _ => new List<Measurement>());
        var random = new Random(1);
        for (var round = -warmUpRounds; round < rounds; round++)
        {
            foreach (var variant in variants.OrderBy(_ => random.Next()))
            {
                var sample = await variant.SampleAsync();
                if (round >= 0)
                {
                    samples[variant].Add(sample);
                }
            }
        }

        var baseline = variants[^1];
        Console.WriteLine($"\n| {title} | per second | x {baseline.Name} | worst to best of {rounds} rounds | client CPU us | KB |");
        Console.WriteLine("|---|--:|--:|--:|--:|--:|");
        foreach (var variant in variants)
        {
            var own = samples[variant];
            var ratios = own.Zip(samples[baseline], (sample, other) => sample.PerSecond / other.PerSecond).ToList();
            Console.WriteLine(
                $"| {variant.Name} | {Median(own.Select(s => s.PerSecond)):N1} | {Median(ratios):G3} | {ratios.Min():G3} to {ratios.Max():G3} " +
                $"| {Median(own.Select(s => s.CpuMicroseconds)):N0} | {Median(own.Select(s => s.Bytes)) / 1000:N1} |");
        }

        double Median(IEnumerable<double> values) => values.Order().ElementAt(rounds / 2);
    }
}
