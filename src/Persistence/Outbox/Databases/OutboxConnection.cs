using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>A context in a scope of its own, used only for its connection, so that the application's settings and interceptors apply.</summary>
internal sealed class OutboxConnection
{
    private readonly OutboxDatabase _database;
    private readonly AsyncServiceScope _scope;
    private readonly IRelationalConnection _connection;
    private bool _isOpen;

    public OutboxConnection(OutboxDatabase database)
    {
        _database = database;
        _scope = database.Registration.Core.Scopes.Create(database.Tenant);
        try
        {
            Context = database.Registration.Get(_scope.ServiceProvider);
            _connection = Context.GetService<IRelationalConnection>();
        }
        catch
        {
            Scopes.DisposeAsync(_scope, Execution.Synchronous).Finish();
            throw;
        }
    }

    public DbContext Context { get; }

    public async ValueTask<SqlSession> OpenAsync(Execution execution)
    {
        // Asynchronously even for a blocking caller, because an interceptor that fetches a password may have only that
        // form. Errors are expected, or EF would log each one while the database is away.
        Task opening;
        using (Blocking.LeaveContext(execution))
        {
            opening = _connection.OpenAsync(execution.CancellationToken, errorsExpected: true);
        }

        await new ValueTask(opening).WaitIfSynchronous(execution).ConfigureAwait(false);
        _isOpen = true;
        _database.OpenAddress ??= DatabaseAddress.Of(_connection.DbConnection);
        var session = new SqlSession(_database, _connection.DbConnection, execution.IsAsynchronous, execution.CancellationToken);
        if (session.Dialect.OnOpen is { } setting)
        {
            await session.ExecuteAsync(setting).ConfigureAwait(false);
        }

        await session.SetClockAsync().ConfigureAwait(false);
        return session;
    }

    /// <summary>Gives the connection back to its pool.</summary>
    public void Close()
    {
        if (_isOpen)
        {
            _isOpen = false;
            _connection.Close();
        }
    }

    public async ValueTask DisposeAsync(Execution execution)
    {
        try
        {
            Close();
        }
        finally
        {
            await Scopes.DisposeAsync(_scope, execution).ConfigureAwait(false);
        }
    }
}
