using Benchmarks.Durable.Contestants;
using Benchmarks.Durable.Workloads;

namespace Benchmarks.Durable.Journal;

/// <summary>What the journal costs the deliveries. It grows from round to round.</summary>
internal static class Recording
{
    public static async Task CompareAsync(string server)
    {
        await using var journaled = await JournalModel.CreateDatabaseAsync(server);
        await using var plain = await ScratchDatabase.CreateAsync(server);
        await PhasedOutbox.CreateTablesAsync(plain.ConnectionString);
        foreach (var load in new[] { Load.Writers, Load.Backlog, Load.Transactional })
        {
            Variant[] variants = [new("with the journal", () => RecordAsync(load, journaled)), new("without", () => load.SampleAsync(plain, null))];
            await Comparison.PrintAsync(load.Name, variants, warmUpRounds: load == Load.Writers ? 3 : 1, rounds: 9);
        }
    }

    private static async Task<Measurement> RecordAsync(Load load, ScratchDatabase database)
    {
        Task<long> CountAsync() => database.ScalarAsync<long>("select count(*) from phased.phased_journal where state = 6 and subject <> ''");

        var before = await CountAsync();
        var measurement = await load.SampleAsync(database, services => JournalModel.AddTo(services));
        var added = await CountAsync() - before;
        return added == load.Events ? measurement : throw new InvalidOperationException($"{load.Events} deliveries left {added} records.");
    }
}
