using static Phased.Outbox.Node.Observers;
using static Phased.Outbox.Tests.Crash.NodeSettings;

namespace Phased.Outbox.Node;

public sealed class BatchObservers(Calls calls)
{
    private const int Size = 10;

    public Task Batch(
        [ObservesAsync(Durable = true, Name = ObserverNames.Batch, BatchSize = Size, Concurrency = Concurrency, MaxAttempts = Attempts)]
        IReadOnlyList<Happened> events,
        CancellationToken token) => calls.MakeAsync(ObserverNames.Batch, [.. events.Select(e => e.Fact)], token);

    [Transactional]
    public Task OnceBatch(
        [ObservesAsync(Durable = true, Name = ObserverNames.OnceBatch, BatchSize = Size, Concurrency = Concurrency, MaxAttempts = Attempts)]
        IReadOnlyList<Happened> events,
        CancellationToken token) => calls.MakeAsync(ObserverNames.OnceBatch, [.. events.Select(e => e.Fact)], token);

    public Task BatchInOrder(
        [ObservesAsync(Durable = true, Name = ObserverNames.BatchInOrder, BatchSize = Size,
            Concurrency = Concurrency, MaxAttempts = Attempts)]
        IReadOnlyList<Stepped> events,
        CancellationToken token) => calls.MakeAsync(ObserverNames.BatchInOrder, [.. events.Select(e => e.Fact)], token);

    [Transactional]
    public Task OnceBatchInOrder(
        [ObservesAsync(Durable = true, Name = ObserverNames.OnceBatchInOrder, BatchSize = Size,
            Concurrency = Concurrency, MaxAttempts = Attempts)]
        IReadOnlyList<Stepped> events,
        CancellationToken token) => calls.MakeAsync(ObserverNames.OnceBatchInOrder, [.. events.Select(e => e.Fact)], token);
}
