using System.Data;

namespace Phased.Outbox;

/// <summary>Runs the outbox's statements on an open connection.</summary>
/// <param name="outbox">The outbox that the connection leads to.</param>
/// <param name="connection">The connection.</param>
/// <param name="transaction">The application's transaction on it, if the statements join one.</param>
internal sealed class SqlSession(SqlOutbox outbox, DbConnection connection, DbTransaction? transaction = null)
{
    private DbTransaction? _transaction = transaction;

    public SqlOutbox Outbox => outbox;

    public OutboxTables Tables => outbox.Layout.Tables;

    public SqlDialect Dialect => outbox.Layout.Dialect;

    /// <summary>It has the database's time, so <see cref="SetClockAsync"/> must come first.</summary>
    public LeaseTerms Lease => outbox.Lease;

    /// <summary>Set if the connection is in a <c>TransactionScope</c>. It runs the commands that write.</summary>
    public Func<DbCommand, Execution, ValueTask<int>>? WriteInScope { get; init; }

    public ValueTask SetClockAsync(Execution execution) =>
        Dialect.ClockQuery is { } query ? outbox.Clock.SetAsync(this, query, execution) : ValueTask.CompletedTask;

    /// <summary>The condition that a row is one of these, and leased to this instance.</summary>
    public Sql Mine(IEnumerable<Guid> ids) => $"{Tables.Id} {Dialect.IsIn(ids)} AND {Tables.Lease} = {Lease.Owner}";

    public Sql Mine(Guid id) => $"{Tables.Id} = {id} AND {Tables.Lease} = {Lease.Owner}";

    public HashSet<Guid> FindMine(IEnumerable<Guid> ids) =>
        [.. Query($"SELECT {Tables.Id} FROM {Tables.Table} WHERE {Mine(ids)}", static reader => reader.GetGuid(0))];

    public int Execute(Sql sql) => ExecuteAsync(sql, Execution.Synchronous).Finish();

    public List<T> Query<T>(Sql sql, Func<DbDataReader, T> read) => QueryAsync(sql, read, Execution.Synchronous).Finish();

    public T InTransaction<T>(Func<T> work) => InTransactionAsync(() => new ValueTask<T>(work()), Execution.Synchronous).Finish();

    /// <summary>Returns how many rows the statement changed.</summary>
    public async ValueTask<int> ExecuteAsync(Sql sql, Execution execution)
    {
        if (WriteInScope is null && Dialect.RowCountQuery is { } count)
        {
            return (await QueryAsync($"{sql};\n{count}", static reader => reader.CountAt(0), execution).ConfigureAwait(false))[0];
        }

        if (execution.IsSynchronous && Dialect.IsAsyncOnly(connection))
        {
            return BlockOn(() => ExecuteAsync(sql, Execution.Asynchronous(execution.CancellationToken)));
        }

        using var command = Create(sql);
        if (WriteInScope is not null)
        {
            return await WriteInScope(command, execution).ConfigureAwait(false);
        }

        return execution.IsSynchronous
            ? command.ExecuteNonQuery()
            : await command.ExecuteNonQueryAsync(execution.CancellationToken).ConfigureAwait(false);
    }

    public async ValueTask<List<T>> QueryAsync<T>(Sql sql, Func<DbDataReader, T> read, Execution execution)
    {
        var (blocks, token) = execution;
        if (blocks && Dialect.IsAsyncOnly(connection))
        {
            return BlockOn(() => QueryAsync(sql, read, Execution.Asynchronous(token)));
        }

        using var command = Create(sql);
        using var reader = blocks ? command.ExecuteReader() : await command.ExecuteReaderAsync(token).ConfigureAwait(false);
        var rows = new List<T>();
        while (blocks ? reader.Read() : await reader.ReadAsync(token).ConfigureAwait(false))
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    /// <summary>Makes statements atomic. Unless the session is in a transaction, that takes one of the outbox's own.</summary>
    /// <param name="work">Runs the statements.</param>
    /// <param name="execution">The caller's manner.</param>
    /// <param name="patience">How long a frozen instance may keep the transaction's locks. By default, one lease.</param>
    public async ValueTask<T> InTransactionAsync<T>(Func<ValueTask<T>> work, Execution execution, TimeSpan? patience = null)
    {
        if (_transaction is not null || WriteInScope is not null)
        {
            return await work().ConfigureAwait(false);
        }

        var (blocks, token) = execution;
        using var own = _transaction = blocks
            ? connection.BeginTransaction(IsolationLevel.ReadCommitted)
            : await connection.BeginTransactionAsync(IsolationLevel.ReadCommitted, token).ConfigureAwait(false);
        try
        {
            if (Dialect.Prologue(patience ?? outbox.Options.EffectiveLease) is { } prologue)
            {
                await ExecuteAsync(prologue, execution).ConfigureAwait(false);
            }

            var result = await work().ConfigureAwait(false);
            if (blocks)
            {
                own.Commit();
            }
            else
            {
                await own.CommitAsync(token).ConfigureAwait(false);
            }

            return result;
        }
        finally
        {
            _transaction = null;
        }
    }

    /// <summary>Adds a statement to the text and the parameters that a command has.</summary>
    public void AppendTo(DbCommand command, Sql sql)
    {
        var first = command.Parameters.Count;
        sql.AppendTo(command, Tables.ParameterPrefix);
        for (var index = first; index < command.Parameters.Count; index++)
        {
            Dialect.Bind(command.Parameters[index], Tables);
        }
    }

    private static T BlockOn<T>(Func<ValueTask<T>> start)
    {
        using (Blocking.LeaveContext())
        {
            return start().Finish();
        }
    }

    private DbCommand Create(Sql sql)
    {
        var command = connection.CreateCommand();
        command.Transaction = _transaction;
        if (outbox.CommandTimeout is { } seconds)
        {
            command.CommandTimeout = seconds;
        }

        AppendTo(command, sql);
        return command;
    }
}
