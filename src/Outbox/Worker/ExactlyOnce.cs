namespace Phased.Outbox;

/// <summary>Makes a transactional observer's effect commit with the removal of its row, or with a record of it in another database.</summary>
/// <param name="row">The row.</param>
/// <param name="delivery">Its event and observer.</param>
/// <param name="home">The outbox that has the row.</param>
/// <param name="context">The context that the observer works on. Without one, it gets a connection to the outbox's database.</param>
/// <param name="inboxes">Finds the context's outbox.</param>
internal sealed class ExactlyOnce(LeasedRow row, ObserverDelivery delivery, OutboxDatabase home, IOutboxSource? context, Inboxes inboxes)
    : IDeliveryRecord, IAsyncDisposable
{
    private ScopedConnection? _own;
    private LocalTransaction? _transaction;

    public bool HasCommitted => _transaction?.Outcome == TransactionOutcome.Committed;

    public bool DeletesRow { get; private set; }

    private BoundObserver Observer => delivery.Observer;

    public static bool AppliesTo(BoundObserver observer) => observer.Transactional?.Propagation is Propagation.Required or Propagation.RequiresNew;

    /// <summary>Tenants may share a database and differ in their login, so it is the event's own if that leads to the row.</summary>
    public DbConnection? Connect(IServiceProvider scope)
    {
        if (context is not null)
        {
            return null;
        }

        var knowsTenant = delivery.Occurrence.Envelope?.Carried is not null || home.Tenant is null;
        if (knowsTenant && home.Source.Connect(scope).DbConnection is var ofEvent && home.IsAt(DatabaseAddress.Of(ofEvent)))
        {
            return ofEvent;
        }

        // As an async method, so that the carried values of the observer stay as they are.
        async ValueTask<DbConnection> ConnectHomeAsync() => (_own = home.Connect()).Connection.DbConnection;
        return ConnectHomeAsync().Finish();
    }

    public async ValueTask AroundAsync(
        IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> observe, CancellationToken cancellationToken)
    {
        var execution = Execution.Asynchronous(cancellationToken);
        _transaction = transaction as LocalTransaction
            ?? throw new InvalidOperationException($"Observer {Observer.Name} has no database transaction to keep a record in.");
        var database = context is null ? home : inboxes.Find(context, LayoutOf(context, scope), _transaction);
        var store = await database.JoinAsync(_transaction, execution).ConfigureAwait(false);
        if (database != home)
        {
            if (await store.TryRecordAsync(row.Row.Id, execution).ConfigureAwait(false))
            {
                await observe().ConfigureAwait(false);
            }

            return;
        }

        // The row is removed last, so that its lock does not keep the lease from being renewed while the observer runs.
        try
        {
            await observe().ConfigureAwait(false);
        }
        catch (Exception exception) when (Observer.Transactional!.DontRollbackOn.Any(type => type.IsInstanceOfType(exception)))
        {
            await CompleteAsync(store, execution).ConfigureAwait(false);
            throw;
        }

        await CompleteAsync(store, execution).ConfigureAwait(false);
    }

    public ValueTask DisposeAsync() => _own?.DisposeAsync(Execution.Asynchronous()) ?? ValueTask.CompletedTask;

    private static OutboxLayout LayoutOf(IOutboxSource context, IServiceProvider scope) =>
        context.Connect(scope).Layout ?? throw new InvalidOperationException(Inboxes.NoInbox(context));

    private async ValueTask CompleteAsync(IOutboxStore store, Execution execution)
    {
        try
        {
            if (!await store.CompleteAsync(row.Row, execution).ConfigureAwait(false))
            {
                row.Lose();
                throw new InvalidOperationException(
                    $"Observer {Observer.Name} lost its lease on {row.Row.EventName}, so its transaction is rolled back.");
            }
        }
        catch (Exception exception)
        {
            // Whatever DontRollbackOn lists, the effect must not commit without this.
            _transaction!.Doom(exception);
            throw;
        }

        // A renewal that finds the row deleted would take it for lost, and cancel the commit or the observers after it.
        row.Watch(null);
        DeletesRow = row.Row.OrderKey is null;
    }

    internal sealed class Factory(OutboxRegistry registry, Inboxes inboxes)
    {
        /// <summary>Null for an observer that begins no transaction, or names a context of which the outbox knows nothing.</summary>
        public ExactlyOnce? For(LeasedRow row, ObserverDelivery delivery, OutboxDatabase home)
        {
            if (!AppliesTo(delivery.Observer))
            {
                return null;
            }

            var named = delivery.Observer.Transactional!.Context;
            var context = registry.FindContext(named);
            return context is not null || named is null || named == typeof(DbConnection) ? new(row, delivery, home, context, inboxes) : null;
        }
    }
}
