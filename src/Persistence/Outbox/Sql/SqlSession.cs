using System.Data;
using System.Data.Common;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Runs the outbox's statements on an open connection, in the caller's manner.</summary>
/// <param name="database">The database that the connection leads to.</param>
/// <param name="connection">The connection.</param>
/// <param name="async">False to block.</param>
/// <param name="token">Cancels the statements.</param>
internal sealed class SqlSession(OutboxDatabase database, DbConnection connection, bool async, CancellationToken token)
{
    public OutboxDatabase Database => database;

    public OutboxLayout Layout => database.Layout;

    public Dialect Dialect => Layout.Dialect;

    /// <summary>This instance's mark on the rows that it has leased.</summary>
    public long Owner => database.Owner;

    public bool IsOpen => connection.State == ConnectionState.Open;

    public DbTransaction? Transaction { get; set; }

    /// <summary>If set, writes go through this context's commands, which is the only way into a bridged SQLite transaction.</summary>
    public DbContext? Through { get; init; }

    /// <summary>The database's time, in milliseconds since 1970.</summary>
    public Sql Now => Dialect.Statements.Now ?? database.Clock.Now;

    public LeaseTerms Lease => new(Now, Owner, database.Lease);

    /// <summary>When a lease that begins now runs out.</summary>
    public Sql LeaseEnd => After(database.Lease);

    private bool MustBlockOnAsync => !async && Dialect.Statements.IsAsyncOnly(connection);

    public Sql After(TimeSpan delay) => $"({Now} + {(long)Math.Ceiling(delay.TotalMilliseconds)})";

    /// <summary>Must be called once before <see cref="Now"/> is used.</summary>
    public ValueTask SetClockAsync() => Dialect.ClockQuery is { } query ? database.Clock.SetAsync(this, query) : ValueTask.CompletedTask;

    public int Execute(Sql sql) => ExecuteAsync(sql).Finish();

    public List<T> Query<T>(Sql sql, Func<DbDataReader, T> read) => QueryAsync(sql, read).Finish();

    public async ValueTask<int> ExecuteAsync(Sql sql)
    {
        if (MustBlockOnAsync)
        {
            return BlockOn(session => session.ExecuteAsync(sql));
        }

        if (Through is null && Dialect.Statements.RowCountQuery is { } count)
        {
            return (await QueryAsync($"{sql};\n{count}", static reader => reader.CountAt(0)).ConfigureAwait(false))[0];
        }

        using var command = Create(sql);
        if (Through is null)
        {
            return async ? await command.ExecuteNonQueryAsync(token).ConfigureAwait(false) : command.ExecuteNonQuery();
        }

        // EF reads the text as a format string.
        var text = command.CommandText.Replace("{", "{{", StringComparison.Ordinal).Replace("}", "}}", StringComparison.Ordinal);
        var parameters = command.Parameters.Cast<object>().ToArray();
        command.Parameters.Clear();
        return async ? await Through.Database.ExecuteSqlRawAsync(text, parameters, token).ConfigureAwait(false) : Through.Database.ExecuteSqlRaw(text, parameters);
    }

    public async ValueTask<List<T>> QueryAsync<T>(Sql sql, Func<DbDataReader, T> read)
    {
        if (MustBlockOnAsync)
        {
            return BlockOn(session => session.QueryAsync(sql, read));
        }

        using var command = Create(sql);
        using var reader = async ? await command.ExecuteReaderAsync(token).ConfigureAwait(false) : command.ExecuteReader();
        var rows = new List<T>();
        while (async ? await reader.ReadAsync(token).ConfigureAwait(false) : reader.Read())
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    /// <summary>Runs a query that needs no part in the transaction, also where writes go <see cref="Through"/> a context whose connection is closed.</summary>
    public async ValueTask<List<T>> QueryCatalogAsync<T>(Sql sql, Func<DbDataReader, T> read)
    {
        if (Through is null)
        {
            return await QueryAsync(sql, read).ConfigureAwait(false);
        }

        await new ValueTask(StartFreely(() => Through.Database.OpenConnectionAsync(token))).WaitUnless(async).ConfigureAwait(false);
        try
        {
            return await QueryAsync(sql, read).ConfigureAwait(false);
        }
        finally
        {
            Through.Database.CloseConnection();
        }
    }

    public T InTransaction<T>(Func<T> work) => InTransactionAsync(() => new ValueTask<T>(work())).Finish();

    /// <summary>Runs statements as one transaction of the outbox's own.</summary>
    public async ValueTask<T> InTransactionAsync<T>(Func<ValueTask<T>> work)
    {
        const IsolationLevel Level = IsolationLevel.ReadCommitted;
        using var transaction = async ? await connection.BeginTransactionAsync(Level, token).ConfigureAwait(false) : connection.BeginTransaction(Level);
        try
        {
            Transaction = transaction;
            if (Dialect.Statements.Prologue(database.Lease) is { } prologue)
            {
                await ExecuteAsync(prologue).ConfigureAwait(false);
            }

            var result = await work().ConfigureAwait(false);
            if (async)
            {
                await transaction.CommitAsync(token).ConfigureAwait(false);
            }
            else
            {
                transaction.Commit();
            }

            return result;
        }
        finally
        {
            Transaction = null;
        }
    }

    private T BlockOn<T>(Func<SqlSession, ValueTask<T>> work)
    {
        var asynchronous = new SqlSession(database, connection, async: true, token) { Transaction = Transaction, Through = Through };
        return StartFreely(() => work(asynchronous)).Finish();
    }

    /// <summary>Starts asynchronous work so that it can finish even if this thread blocks on it.</summary>
    private T StartFreely<T>(Func<T> start)
    {
        using (Blocking.LeaveContext(when: !async))
        {
            return start();
        }
    }

    private DbCommand Create(Sql sql)
    {
        var command = connection.CreateCommand();
        command.Transaction = Transaction;
        if (database.CommandTimeout is { } seconds)
        {
            command.CommandTimeout = seconds;
        }

        sql.AppendTo(command, Layout.ParameterPrefix);
        foreach (DbParameter parameter in command.Parameters)
        {
            Dialect.Statements.Bind(parameter, Layout);
        }

        return command;
    }
}
