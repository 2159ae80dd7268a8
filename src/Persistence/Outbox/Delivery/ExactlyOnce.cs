namespace Phased;

/// <summary>Makes a transactional observer's effect commit together with the removal of its row, or with a record of it in another database.</summary>
internal sealed class ExactlyOnce(LeasedRow row, BoundObserver observer, Inbox inbox) : IDeliveryRecord
{
    private EventTransaction? _transaction;

    public System.Data.Common.DbConnection? Connection => null;

    public bool HasCommitted => _transaction?.Outcome == TransactionOutcome.Committed;

    public bool DeletesRow { get; private set; }

    public static RegisteredContext? ContextOf(TransactionalAttribute attribute, ContextRegistry registry) =>
        attribute.Propagation is not (Propagation.Required or Propagation.RequiresNew) ? null
        : attribute.Context is { } named ? registry.Find(named)
        : registry.All is [var only] ? only
        : null;

    public async ValueTask AroundAsync(IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> observe, CancellationToken cancellationToken)
    {
        var (attribute, home) = (observer.Transactional!, row.Queue.Worker.Database);
        if (ContextOf(attribute, home.Registration.Registry) is not { } registered)
        {
            await observe().ConfigureAwait(false);
            return;
        }

        var context = ContextSession.Of(registered.Get(scope));
        var (database, session) = await inbox.JoinAsync(context, cancellationToken).ConfigureAwait(false);
        _transaction = context.FindOpen();
        if (database != home)
        {
            if (await session.TryRecordAsync(row.Row.Id, database.Options.InboxRetention).ConfigureAwait(false))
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
        catch (Exception exception) when (attribute.DontRollbackOn.Any(type => type.IsInstanceOfType(exception)))
        {
            await FinishAsync(session).ConfigureAwait(false);
            throw;
        }

        await FinishAsync(session).ConfigureAwait(false);
    }

    private async ValueTask FinishAsync(SqlSession session)
    {
        try
        {
            if (!await session.FinishAsync(row.Row).ConfigureAwait(false))
            {
                row.Lose();
                throw new InvalidOperationException($"Observer {observer.Name} lost its lease on {row.Row.EventName}, so its transaction is rolled back.");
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
}
