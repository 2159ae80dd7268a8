using System.Data;

namespace Phased.Outbox;

/// <summary>
/// Keeps the scope of a connection between short statements, since building a context for each would cost more than the statement.
/// The connection itself goes back to its pool each time, because an observer may need it.
/// </summary>
internal sealed class SpareConnection(OutboxDatabase database, PhasedLog log)
{
    private Kept? _kept;

    /// <summary>Works outside the caller's transactions. Calls at the same time each get a scope.</summary>
    public async Task<T> RunAsync<T>(Func<IOutboxStore, Execution, ValueTask<T>> work)
    {
        var execution = Execution.Asynchronous();
        var spare = Interlocked.Exchange(ref _kept, null) ?? Connect(await database.ChoosePoolingAsync(execution).ConfigureAwait(false));
        var isKept = false;
        try
        {
            ExecutionContext.Restore(spare.Tenant);
            using var suppression = AmbientTransactions.Suppress();
            var connection = spare.Scoped.Connection;
            var result = await work(await database.OpenAsync(connection, execution).ConfigureAwait(false), execution).ConfigureAwait(false);
            connection.Close();

            // One that the source has opened itself stays open until its scope ends.
            isKept = connection.DbConnection.State == ConnectionState.Closed && Interlocked.CompareExchange(ref _kept, spare, null) is null;
            return result;
        }
        finally
        {
            await (isKept ? Task.CompletedTask : DisposeAsync(spare)).ConfigureAwait(false);
        }
    }

    public void Release()
    {
        if (Interlocked.Exchange(ref _kept, null) is { } spare)
        {
            _ = Task.Run(() => DisposeAsync(spare), CancellationToken.None);
        }
    }

    private Kept Connect(Pooling pooling)
    {
        var scoped = database.Connect(pooling);
        var withTenantRestored = ExecutionContext.Capture()!;
        return new(scoped, withTenantRestored);
    }

    private async Task DisposeAsync(Kept spare)
    {
        try
        {
            await spare.Scoped.DisposeAsync(Execution.Asynchronous()).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            log.DisconnectFailed(database, exception);
        }
    }

    /// <param name="Scoped">The connection, in its scope.</param>
    /// <param name="Tenant">What the carriers put into async locals, which an interceptor may read when it opens.</param>
    private sealed record Kept(ScopedConnection Scoped, ExecutionContext Tenant);
}
