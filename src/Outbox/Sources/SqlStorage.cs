namespace Phased.Outbox;

/// <summary>Keeps an outbox's rows in the tables of its database.</summary>
internal sealed class SqlStorage(IOutboxSource source, SqlOutbox outbox, Scopes scopes) : IOutboxStorage
{
    public ScopedConnection Connect(IReadOnlyDictionary<string, string>? tenant) => new(scopes, source, tenant);

    public IOutboxStore StoreOn(DbConnection connection) => StoreOf(new SqlSession(outbox, connection));

    public async ValueTask<IOutboxStore> SetUpAsync(DbConnection connection, Execution execution, CancellationToken abandoned)
    {
        var session = new SqlSession(outbox, connection) { Abandoned = abandoned };
        if (session.Dialect.OnOpen is { } setting)
        {
            await session.ExecuteAsync(setting, execution).ConfigureAwait(false);
        }

        return await StoreWithClockAsync(session, execution).ConfigureAwait(false);
    }

    public ValueTask<IOutboxStore> JoinAsync(LocalTransaction transaction, Execution execution) =>
        StoreWithClockAsync(new SqlSession(outbox, transaction.Connection, transaction.DbTransaction), execution);

    public async ValueTask<IOutboxStore> JoinAsync(AmbientTransaction transaction, OutboxConnection connection, Execution execution)
    {
        await connection.JoinScopeAsync(transaction.Transaction, execution).ConfigureAwait(false);
        var session = new SqlSession(outbox, connection.DbConnection) { WriteInScope = connection.WriteInScopeAsync };
        return await StoreWithClockAsync(session, execution).ConfigureAwait(false);
    }

    private async ValueTask<IOutboxStore> StoreWithClockAsync(SqlSession session, Execution execution)
    {
        await session.SetClockAsync(execution).ConfigureAwait(false);
        return StoreOf(session);
    }

    private IOutboxStore StoreOf(SqlSession session) => source.Adapt(new SqlOutboxStore(session));
}
