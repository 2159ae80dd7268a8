using Benchmarks.Durable.Workloads;
using Phased;

namespace Benchmarks.Durable.Journal;

/// <summary>Deletes expired records, first alone and then while events are delivered.</summary>
internal sealed class Pruning(History history, int records)
{
    private static readonly TimeSpan Age = TimeSpan.FromDays(8);

    private readonly string _expired = $"phased.phased_journal where finished_at < {DateTimeOffset.UtcNow.AddDays(-7).ToUnixTimeMilliseconds()}";
    private long _left;

    public static async Task CompareAsync(string server, int records)
    {
        await using var history = await History.CreateAsync(server);
        var pruning = new Pruning(history, records);
        await pruning.PrintRateAsync();
        await pruning.PrintEffectAsync(Load.Writers, warmUpRounds: 2);
        await pruning.PrintEffectAsync(Load.Backlog, warmUpRounds: 1);
    }

    // A worker first looks for expired records after a minute, or after the shorter retention. Nothing here needs the inbox.
    private static void PruneAtOnce(OutboxOptions options) => options.InboxRetention = TimeSpan.FromMilliseconds(100);

    private static void KeepAll(OutboxOptions options)
    {
        PruneAtOnce(options);
        options.JournalRetention = TimeSpan.FromDays(365);
    }

    private async Task PrintRateAsync()
    {
        await FillAsync();
        using var host = await history.StartHostAsync(PruneAtOnce);

        // Records go in the order of time, so the newest is the last.
        var measurement = await Measurement.OfAsync(
            records, () => history.WaitWhileAsync("select max(finished_at) is not null from phased.phased_journal"));
        await host.StopAsync();
        await history.ExpectAsync(0, "phased.phased_journal");
        await history.Database.ExecuteAsync("truncate phased.phased_journal");

        Console.WriteLine("\n| Pruning, while nothing is delivered | per second | client CPU us |\n|---|--:|--:|");
        Console.WriteLine($"| {records:N0} records | {measurement.PerSecond:N0} | {measurement.CpuMicroseconds:N1} |");
    }

    private async Task PrintEffectAsync(Load load, int warmUpRounds)
    {
        await FillAsync();
        Variant[] variants = [new("while pruning", () => SamplePruningAsync(load)), new("not pruning", () => SampleKeepingAsync(load))];
        await Comparison.PrintAsync(load.Name, variants, warmUpRounds, rounds: 5);
        Console.WriteLine($"\n{records - _left:N0} of {records:N0} records were pruned meanwhile.");
    }

    private async Task<Measurement> SamplePruningAsync(Load load)
    {
        var measurement = await SampleAsync(load, PruneAtOnce);
        var before = _left;
        _left = await history.Database.ScalarAsync<long>($"select count(*) from {_expired}");
        return _left > 0 && _left < before
            ? measurement
            : throw new InvalidOperationException($"Pruning did not last for the sample: {_left} of {before} records are left. Ask for more records.");
    }

    private async Task<Measurement> SampleKeepingAsync(Load load)
    {
        var measurement = await SampleAsync(load, KeepAll);
        await history.ExpectAsync(_left, _expired);
        return measurement;
    }

    private Task<Measurement> SampleAsync(Load load, Action<OutboxOptions> configure) =>
        load.SampleAsync(history.Database, services => JournalModel.AddTo(services, configure));

    /// <summary>Puts back the records that have been pruned.</summary>
    private async Task FillAsync()
    {
        await history.AddRecordsAsync(records, Age);
        await history.SettleAsync();
        await history.ExpectAsync(records, _expired);
        _left = records;
    }
}
