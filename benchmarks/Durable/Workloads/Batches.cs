using Benchmarks.Durable.Contestants;
using Phased;

namespace Benchmarks.Durable.Workloads;

public sealed record InvoiceDue(int Number);

public sealed record InvoiceDueInBatch(int Number);

/// <summary>A transactional observer that writes a row for each event of a backlog, with and without batches.</summary>
internal static class Batches
{
    private const int Events = 3000;

    [Transactional]
    public static void WriteOne([ObservesAsync(Durable = true)] InvoiceDue e, PhasedOutbox.Db db) => Drain.Write(e.Number, db);

    [Transactional]
    public static void WriteAll([ObservesAsync(Durable = true, BatchSize = 100)] IReadOnlyList<InvoiceDueInBatch> events, PhasedOutbox.Db db)
    {
        foreach (var e in events)
        {
            Drain.Write(e.Number, db);
        }
    }

    public static async Task CompareAsync(string server)
    {
        await using var database = await ScratchDatabase.CreateAsync(server);
        await PhasedOutbox.CreateTablesAsync(database.ConnectionString);
        Variant[] variants =
        [
            new("BatchSize = 100", () => Drain.MeasureWritingAsync(database, n => new InvoiceDueInBatch(n), Events, Events)),
            new("no batches", () => Drain.MeasureWritingAsync(database, n => new InvoiceDue(n), Events, Events)),
        ];
        await Comparison.PrintAsync("[Transactional], a row for each event", variants, warmUpRounds: 3, rounds: 5);
    }
}
