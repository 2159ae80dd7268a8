namespace Phased.Outbox;

/// <summary>Keeps an outbox's rows beside a database in memory, whose connection it never uses.</summary>
internal sealed class MemoryStorage(IOutboxSource source, MemoryOutbox outbox, MemoryConnection standIn) : IOutboxStorage
{
    public ScopedConnection Connect(IReadOnlyDictionary<string, string>? tenant) => new(standIn);

    public IOutboxStore StoreOn(DbConnection connection) => StoreIn(transaction: null);

    public ValueTask<IOutboxStore> SetUpAsync(DbConnection connection, Execution execution, CancellationToken abandoned) =>
        new(StoreIn(transaction: null));

    public ValueTask<IOutboxStore> JoinAsync(LocalTransaction transaction, Execution execution) => new(StoreIn(transaction));

    public ValueTask<IOutboxStore> JoinAsync(AmbientTransaction transaction, OutboxConnection connection, Execution execution) =>
        new(StoreIn(transaction));

    private IOutboxStore StoreIn(EventTransaction? transaction) => source.Adapt(new MemoryOutboxStore(outbox, transaction));
}
