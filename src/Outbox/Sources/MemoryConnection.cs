namespace Phased.Extensibility;

/// <summary>The connection of a database in memory on which the outbox runs no SQL, so that there is nothing to open.</summary>
/// <param name="connection">The connection on which the application's transactions run.</param>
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
    public override bool IsInMemory => true;

    /// <inheritdoc/>
    public override ValueTask OpenAsync(Execution execution) => ValueTask.CompletedTask;

    /// <inheritdoc/>
    public override void Close()
    {
    }
}
