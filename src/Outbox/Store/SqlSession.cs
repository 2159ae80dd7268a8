using System.Data;

namespace Phased.Outbox;

/// <summary>Runs the outbox's statements on an open connection.</summary>
/// <param name="outbox">The outbox that the connection leads to.</param>
/// <param name="connection">The connection.</param>
/// <param name="transaction">The application's transaction on it, if the statements join one.</param>
internal sealed class SqlSession(SqlOutbox outbox, DbConnection connection, DbTransaction? transaction = null)
{
    /// <summary>How many ids every driver takes in one command.</summary>
    public const int LongestList = 1_000;

    private DbTransaction? _transaction = transaction;

    public SqlOutbox Outbox => outbox;

    public OutboxTables Tables => outbox.Layout.Tables;

    public SqlDialect Dialect => outbox.Layout.Dialect;

    public string ConnectionString => connection.ConnectionString;

    /// <summary>It has the database's time, so <see cref="SetClockAsync"/> must come first.</summary>
    public LeaseTerms Lease => outbox.Lease;

    /// <summary>Set if the connection is in a <c>TransactionScope</c>. It runs the commands that write.</summary>
    public Func<DbCommand, Execution, ValueTask<int>>? WriteInScope { get; init; }

    /// <summary>Cancelled when nobody waits for the session any more. What it has begun must then not commit.</summary>
    public CancellationToken Abandoned { get; init; }

    /// <summary>The condition that a row is leased to this instance.</summary>
    public Sql IsMine => $"{Tables.Lease} = {Lease.Owner}";

    private TimeSpan LeaseTime => outbox.Options.EffectiveLease;

    public ValueTask SetClockAsync(Execution execution) =>
        Dialect.ClockQuery is { } query ? outbox.Clock.SetAsync(this, query, execution) : ValueTask.CompletedTask;

    public Sql Sortable(Sql id) => Dialect.Sortable(id, Tables, connection);

    public Sql Mine(Guid id) => $"{Tables.Id} = {id} AND {IsMine}";

    public HashSet<Guid> FindMine(IEnumerable<Guid> ids) =>
        [.. Query($"SELECT {Tables.Id} FROM {Tables.Table} WHERE {Tables.Id} {Dialect.IsIn(ids)} AND {IsMine}", static reader => reader.GetGuid(0))];

    /// <summary>Runs an update or a delete on those of some rows that meet a condition, and returns their number.</summary>
    public async ValueTask<int> ChangeRowsAsync(IReadOnlyCollection<Guid> ids, Sql change, Sql condition, Execution execution)
    {
        var changed = 0;
        foreach (var some in ids.Chunk(LongestList))
        {
            changed += await ExecuteAsync(Dialect.ChangeEach(change, Tables.Id, some, condition), execution).ConfigureAwait(false);
        }

        return changed;
    }

    public int Execute(Sql sql) => ExecuteAsync(sql, Execution.Synchronous).Finish();

    public List<T> Query<T>(Sql sql, Func<DbDataReader, T> read) => QueryAsync(sql, read, Execution.Synchronous).Finish();

    /// <summary>Runs a worker's statements in a transaction of its own.</summary>
    public T InTransaction<T>(Func<T> work) =>
        InOwnTransactionAsync(Dialect.WorkerPrologue(LeaseTime), () => new ValueTask<T>(work()), commits: static _ => true, Execution.Synchronous).Finish();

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
    public ValueTask<T> InTransactionAsync<T>(Func<ValueTask<T>> work, Execution execution, TimeSpan? patience = null) =>
        _transaction is not null || WriteInScope is not null
            ? work()
            : InOwnTransactionAsync(Dialect.Prologue(patience ?? LeaseTime), work, commits: static _ => true, execution);

    /// <summary>Runs statements that take no lock which others wait for, in a transaction of the outbox's own with no prologue.</summary>
    public ValueTask<T> InUnguardedTransactionAsync<T>(Func<ValueTask<T>> work, Execution execution) =>
        InOwnTransactionAsync(prologue: null, work, commits: static _ => true, execution);

    /// <summary>Runs statements in a transaction of the outbox's own, which is rolled back if they return false.</summary>
    public ValueTask<bool> AllOrNothingAsync(Func<ValueTask<bool>> work, Execution execution) =>
        InOwnTransactionAsync(Dialect.Prologue(LeaseTime), work, commits: static isDone => isDone, execution);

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

    private static Task CommitAsync(DbTransaction own, Execution execution)
    {
        if (execution.IsAsynchronous)
        {
            return own.CommitAsync(execution.CancellationToken);
        }

        own.Commit();
        return Task.CompletedTask;
    }

    private static T BlockOn<T>(Func<ValueTask<T>> start)
    {
        using (Blocking.LeaveContext())
        {
            return start().Finish();
        }
    }

    private async ValueTask<T> InOwnTransactionAsync<T>(Sql? prologue, Func<ValueTask<T>> work, Predicate<T> commits, Execution execution)
    {
        var (blocks, token) = execution;
        var own = _transaction = blocks
            ? connection.BeginTransaction(IsolationLevel.ReadCommitted)
            : await connection.BeginTransactionAsync(IsolationLevel.ReadCommitted, token).ConfigureAwait(false);
        try
        {
            if (prologue is not null)
            {
                await ExecuteAsync(prologue, execution).ConfigureAwait(false);
            }

            var result = await work().ConfigureAwait(false);
            Abandoned.ThrowIfCancellationRequested();
            if (commits(result))
            {
                await CommitAsync(own, execution).ConfigureAwait(false);
            }

            return result;
        }
        finally
        {
            _transaction = null;
            own.Dispose();
            if (prologue is not null)
            {
                await RunEpilogueAsync(execution.WithoutCancellation()).ConfigureAwait(false);
            }
        }
    }

    /// <summary>A connection that breaks here takes its settings with it, and must not make a commit look failed.</summary>
    private async ValueTask RunEpilogueAsync(Execution execution)
    {
        try
        {
            if (Dialect.Epilogue is { } epilogue && connection.State == ConnectionState.Open)
            {
                await ExecuteAsync(epilogue, execution).ConfigureAwait(false);
            }
        }
        catch (DbException) when (connection.State != ConnectionState.Open)
        {
            // The next statement finds it closed, and says so.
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
