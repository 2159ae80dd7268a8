using Benchmarks.Durable.Contestants;
using Benchmarks.Durable.Workloads;
using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Benchmarks.Durable.Journal;

public sealed record ParcelScanned([property: EventSubject] Guid ParcelId, int Number);

public sealed record ParcelBilled([property: EventSubject] Guid ParcelId, int Number);

/// <summary>Work that delivers a number of events, each to one observer, on a host whose services can be changed.</summary>
internal sealed record Load(string Name, int Events, Func<ScratchDatabase, Action<IServiceCollection>?, Task<Measurement>> SampleAsync)
{
    private const int Scans = 10_000;
    private const int Bills = 1500;

    public static Load Writers { get; } = new(Throughput.Workload.Name, Throughput.Transactions, Throughput.SampleAsync);

    public static Load Backlog { get; } = new("A backlog", Scans, (database, configure) =>
        Drain.MeasureAsync(database, n => new ParcelScanned(Guid.NewGuid(), n), Scans, Scans, configure));

    public static Load Transactional { get; } = new("A backlog, [Transactional]", Bills, (database, configure) =>
        Drain.MeasureWritingAsync(database, n => new ParcelBilled(Guid.NewGuid(), n), Bills, Bills, configure));

    public static void Count([ObservesAsync(Durable = true)] ParcelScanned e) => Drain.Handled(e.Number);

    [Transactional]
    public static void Bill([ObservesAsync(Durable = true)] ParcelBilled e, PhasedOutbox.Db db) => Drain.Write(e.Number, db);
}
