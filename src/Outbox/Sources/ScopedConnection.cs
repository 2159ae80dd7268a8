using Microsoft.Extensions.DependencyInjection;

namespace Phased.Outbox;

/// <summary>
/// A source's connection in a scope of its own, so that the application's settings and interceptors apply. Make it in an async
/// method: what a carrier restores into an async local then ends with that method.
/// </summary>
internal sealed class ScopedConnection
{
    private readonly AsyncServiceScope _scope;

    public ScopedConnection(Scopes scopes, IOutboxSource source, IReadOnlyDictionary<string, string>? tenant)
    {
        _scope = scopes.Create(tenant);
        try
        {
            Connection = source.Connect(_scope.ServiceProvider);
        }
        catch
        {
            Scopes.DisposeAsync(_scope, Execution.Synchronous).Finish();
            throw;
        }
    }

    public OutboxConnection Connection { get; }

    /// <summary>Looks at a tenant's connection without opening it. It blocks, and leaves the caller's async locals alone.</summary>
    public static T Inspect<T>(Scopes scopes, IOutboxSource source, IReadOnlyDictionary<string, string>? tenant, Func<OutboxConnection, T> look)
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

    public async ValueTask DisposeAsync(Execution execution)
    {
        try
        {
            Connection.Close();
        }
        finally
        {
            await Scopes.DisposeAsync(_scope, execution).ConfigureAwait(false);
        }
    }
}
