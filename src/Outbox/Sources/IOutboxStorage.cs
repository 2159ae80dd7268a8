namespace Phased.Outbox;

/// <summary>Where one outbox keeps its rows. It makes the store for each way in which a connection is used.</summary>
internal interface IOutboxStorage
{
    /// <summary>Returns a connection for the outbox's own use, which is not open yet.</summary>
    ScopedConnection Connect(IReadOnlyDictionary<string, string>? tenant);

    /// <summary>Returns the store on an open connection as it is. It runs no statement, and so may not know the database's time.</summary>
    IOutboxStore StoreOn(DbConnection connection);

    /// <summary>Sets up an open connection of the outbox's own, and returns the store on it.</summary>
    /// <param name="connection">The connection.</param>
    /// <param name="execution">The caller's manner.</param>
    /// <param name="abandoned">Cancelled when what the store has begun must not commit any more.</param>
    ValueTask<IOutboxStore> SetUpAsync(DbConnection connection, Execution execution, CancellationToken abandoned);

    /// <summary>Returns the store inside a transaction of the application.</summary>
    ValueTask<IOutboxStore> JoinAsync(LocalTransaction transaction, Execution execution);

    /// <summary>
    /// Returns the store inside a <c>TransactionScope</c> of the application, which the connection joins if it is needed.
    /// </summary>
    ValueTask<IOutboxStore> JoinAsync(AmbientTransaction transaction, OutboxConnection connection, Execution execution);
}
