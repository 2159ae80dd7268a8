namespace Phased.Extensibility;

/// <summary>
/// The connection of a database that lives in memory, and ends with that very connection object. If all scopes get the same
/// one, the outbox keeps its rows in memory too, and never opens or uses it.
/// </summary>
/// <param name="connection">The connection on which the application's transactions run. Closing it empties the outbox.</param>
/// <param name="layout">Null if the source has no outbox.</param>
[Experimental(Seams.DiagnosticId)]
public sealed class MemoryConnection(DbConnection connection, OutboxLayout? layout) : OutboxConnection
{
    /// <inheritdoc/>
    public override DbConnection DbConnection => connection;

    /// <inheritdoc/>
    public override OutboxLayout? Layout => layout;

    /// <inheritdoc/>
    public override bool CanJoinScopes => true;

    /// <inheritdoc/>
    public override ValueTask OpenAsync(Execution execution) => ValueTask.CompletedTask;

    /// <inheritdoc/>
    public override void Close()
    {
    }
}
