namespace Phased.Outbox;

/// <summary>A connection that a source has given for a tenant, while the registry looks at how it is set up.</summary>
internal sealed class InspectedConnection(
    IOutboxSource source, OutboxConnection connection, IReadOnlyDictionary<string, string>? tenant, Scopes scopes)
{
    private bool? _isShared;

    /// <summary>Whether another scope gets the same connection object. Finding that out builds a scope.</summary>
    private bool IsShared =>
        _isShared ??= ScopedConnection.Inspect(scopes, source, tenant, second => second.DbConnection == connection.DbConnection);

    private bool IsOneInMemory => connection.IsInMemory && IsShared;

    private bool RunsSql => connection is not MemoryConnection;

    /// <summary>Whether the rows can be in tables however the connection is set up, since no worker will have to read them.</summary>
    private bool SuitsTablesAsItIs => RunsSql && !source.Options.RunWorker;

    /// <summary>Returns where it leads. For a database in one connection object, that first decides where the rows are kept.</summary>
    public DatabaseAddress FindAddress()
    {
        if (IsOneInMemory)
        {
            ChooseWhereRowsAreKept();
        }

        return DatabaseAddress.Of(connection.DbConnection);
    }

    /// <summary>Says why an outbox at its address could not work, if that is so.</summary>
    public string? FindFault(DatabaseAddress address)
    {
        var isPlain = source.ContextType is null;
        if (isPlain && connection.Layout!.Dialect.IsForAnotherDatabaseThan(connection.DbConnection))
        {
            return $"AddOutbox was given the dialect of {source.Name}, but its connection is a {connection.DbConnection.GetType().Name}.";
        }

        if (address.Memory is not null || SuitsTablesAsItIs)
        {
            return null;
        }

        if (IsOneInMemory)
        {
            return $"A host with RunWorker = false has used the outbox's table on the one connection of {source.Name}, where no worker " +
                "can read it. Start the host with the worker first, or give the database a name with Mode=Memory;Cache=Shared.";
        }

        if (connection.IsInMemory && EndsWithConnection(address))
        {
            return $"Each instance of {source.Name} gets another database in memory, so a durable observer would not find the data of " +
                "its event. Make the database's name, or its connection, once, outside the function that configures the context.";
        }

        if (address.IsPrivate)
        {
            var sharing = isPlain ? "" : "give UseSqlite one open connection for all scopes, ";
            return $"{source.Name} uses a SQLite database that only one connection can see, so no worker could read its outbox. " +
                $"Use a file, {sharing}or give it a name with Mode=Memory;Cache=Shared.";
        }

        if (IsShared)
        {
            var remedy = isPlain
                ? "Have the function given to AddOutbox return a new connection each time."
                : "Register the context as scoped, with a connection string.";
            return $"All scopes share one connection of {source.Name}, which the outbox's worker cannot use while the application does. " +
                remedy;
        }

        return null;
    }

    /// <summary>Only a worker needs them out of SQLite's tables, where a test without one may count them.</summary>
    private void ChooseWhereRowsAreKept()
    {
        if (SuitsTablesAsItIs)
        {
            MemoryDatabase.Decline(connection.DbConnection);
            return;
        }

        // Asked first, because the address of a connection whose rows are kept in memory no longer shows its settings.
        var endsWithConnection = EndsWithConnection(DatabaseAddress.Of(connection.DbConnection));
        if (MemoryDatabase.Keep(connection.DbConnection) is { } memory && endsWithConnection)
        {
            memory.EmptyWhenClosed(connection.DbConnection);
        }
    }

    /// <summary>A database in SQLite's shared cache may outlive the connection.</summary>
    private bool EndsWithConnection(DatabaseAddress address) => !RunsSql || address.IsPrivate;
}
