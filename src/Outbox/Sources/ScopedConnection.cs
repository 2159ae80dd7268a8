using Microsoft.Extensions.DependencyInjection;

namespace Phased.Outbox;

/// <summary>
/// A source's connection in a scope of its own, so that the application's settings and interceptors apply. Make it in an async
/// method: what a carrier restores into an async local then ends with that method.
/// </summary>
internal sealed class ScopedConnection
{
    private readonly AsyncServiceScope? _scope;

    /// <summary>One in memory needs no scope.</summary>
    public ScopedConnection(MemoryConnection connection) => Connection = connection;

    public ScopedConnection(Scopes scopes, IOutboxSource source, IReadOnlyDictionary<string, string>? tenant)
    {
        var scope = scopes.Create(tenant);
        _scope = scope;
        try
        {
            Connection = source.Connect(scope.ServiceProvider);
        }
        catch
        {
            Scopes.DisposeAsync(scope, Execution.Synchronous).Finish();
            throw;
        }
    }

    public OutboxConnection Connection { get; }

    public bool IsUnpooled { get; private set; }

    /// <summary>Looks at a tenant's connection without opening it. It blocks, and leaves the caller's async locals alone.</summary>
    public static T Inspect<T>(
        Scopes scopes, IOutboxSource source, IReadOnlyDictionary<string, string>? tenant, Func<OutboxConnection, T> look)
    {
        async ValueTask<T> InspectAsync()
        {
            // The application's function may return an open connection, which would enlist.
            using var suppression = AmbientTransactions.Suppress();
            var scoped = new ScopedConnection(scopes, source, tenant);
            try
            {
                return look(scoped.Connection);
            }
            finally
            {
                await scoped.DisposeAsync(Execution.Synchronous).ConfigureAwait(false);
            }
        }

        return InspectAsync().Finish();
    }

    /// <summary>Has the connection end when it is closed. One that the source has opened itself is left as it is.</summary>
    public void LeavePool()
    {
        var connection = Connection.DbConnection;
        if (connection.State == System.Data.ConnectionState.Closed)
        {
            connection.ConnectionString = $"{connection.ConnectionString.TrimEnd().TrimEnd(';')};Pooling=false";
            IsUnpooled = true;
        }
    }

    public async ValueTask DisposeAsync(Execution execution)
    {
        try
        {
            Connection.Close();
        }
        finally
        {
            await (_scope is { } scope ? Scopes.DisposeAsync(scope, execution) : ValueTask.CompletedTask).ConfigureAwait(false);
        }
    }
}
