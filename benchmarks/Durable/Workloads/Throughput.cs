using Benchmarks.Durable.Contestants;
using Microsoft.Extensions.DependencyInjection;

namespace Benchmarks.Durable.Workloads;

/// <summary>Phased's row of the main table, which uses no policy, batch or key.</summary>
internal static class Throughput
{
    public const int Writers = 8;
    public const int Transactions = 3000;

    public static Workload Workload { get; } = new($"One insert and one event, {Writers} writers", db => SampleAsync(db), WarmUpRounds: 4, Rounds: 15);

    public static async Task<Measurement> SampleAsync(ScratchDatabase database, Action<IServiceCollection>? configure = null)
    {
        using var host = await PhasedOutbox.StartHostAsync(database.ConnectionString, configure);
        var sample = await new Row(new PhasedOutbox(), host, database).SampleAsync(Writers, Transactions, pauseMs: 0);
        await host.StopAsync();
        return new(sample.HandledPerSecond, sample.CpuMicroseconds, sample.Bytes);
    }
}
