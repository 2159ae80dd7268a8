using Benchmarks.Durable.Contestants;
using Phased;

namespace Benchmarks.Durable.Workloads;

public sealed record StockMoved(int Number, string OrderKey = "sku") : IOrderedEvent;

public sealed record StockBooked(int Number, string OrderKey = "sku") : IOrderedEvent;

/// <summary>A backlog whose events all have one order key, so that each waits for the one before.</summary>
internal static class HotKey
{
    private const int Events = 2000;

    public static Workload[] Workloads { get; } =
    [
        new("One key, fired in one transaction", db => Drain.MeasureAsync(db, n => new StockMoved(n), Events, Events), WarmUpRounds: 3, Rounds: 7),
        new("One key, a transaction for each fire", db => Drain.MeasureAsync(db, n => new StockMoved(n), Events, 1), WarmUpRounds: 1, Rounds: 7),
        new("One key, [Transactional]", db => Drain.MeasureWritingAsync(db, n => new StockBooked(n), Events, Events), WarmUpRounds: 1, Rounds: 5),
    ];

    public static void Count([ObservesAsync(Durable = true)] StockMoved e) => Drain.Handled(e.Number);

    [Transactional]
    public static void Book([ObservesAsync(Durable = true)] StockBooked e, PhasedOutbox.Db db) => Drain.Write(e.Number, db);
}
