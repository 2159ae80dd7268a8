namespace Phased.Outbox;

/// <summary>The source of an application that works with ADO.NET connections itself, as with Dapper.</summary>
internal sealed class PlainSource(SqlDialect dialect, Func<IServiceProvider, DbConnection> create, OutboxOptions options) : IOutboxSource
{
    private readonly OutboxLayout _layout = new(
        dialect, options.Journal ? dialect.TablesWithJournalIn(options.Schema) : dialect.TablesIn(options.Schema));

    public string Name { get; } = dialect.ToString();

    public OutboxOptions Options => options;

    public OutboxConnection Connect(IServiceProvider scope) => new PlainConnection(_layout, () => Create(scope));

    public string Explain(Exception failure) =>
        $"AddOutbox gives no connection to {Name} outside a request, as the outbox's worker needs: {failure.Message} " +
        $"If it needs a tenant, list them in an {nameof(IOutboxTenants)}.";

    private DbConnection Create(IServiceProvider scope)
    {
        var connection = create(scope) ?? throw new InvalidOperationException("Its function returned null.");
        Scopes.DisposeWith(scope, connection);
        return connection;
    }
}
