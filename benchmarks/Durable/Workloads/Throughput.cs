using Benchmarks.Durable.Contestants;

namespace Benchmarks.Durable.Workloads;

/// <summary>Phased's row of the main table, which uses no policy, batch or key.</summary>
internal static class Throughput
{
    public const int Writers = 8;
    public const int Transactions = 3000;

    public static Workload Workload { get; } = new($"One insert and one event, {Writers} writers", SampleAsync, WarmUpRounds: 4, Rounds: 15);

    private static async Task<Measurement> SampleAsync(ScratchDatabase database)
    {
        using var host = await PhasedOutbox.StartHostAsync(database.ConnectionString);
        var sample = await new Row(new PhasedOutbox(), host, database).SampleAsync(Writers, Transactions, pauseMs: 0);
        await host.StopAsync();
        return new(sample.HandledPerSecond, sample.CpuMicroseconds, sample.Bytes);
    }
}
