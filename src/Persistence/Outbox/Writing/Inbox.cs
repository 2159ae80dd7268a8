namespace Phased;

/// <summary>Records received messages in the inbox table of the context that handles them.</summary>
internal sealed class Inbox(OutboxDirectory directory) : IInbox
{
    public IReadOnlyDictionary<Type, bool?> Outboxes => directory.Contexts.ToDictionary(c => c.Registration.Type, c => c.HasOutbox);

    public async ValueTask<bool> TryRecordAsync(IServiceProvider scope, Type contextType, string consumer, string messageId, CancellationToken cancellationToken)
    {
        var context = ContextSession.Of(directory.Contexts.First(c => c.Registration.Type == contextType).Registration.Get(scope));
        OutboxPresence.Of(context.Registration).Note(context.Context.Model);
        if (OutboxLayout.Of(context.Context) is null)
        {
            return true;
        }

        var (database, session) = await JoinAsync(context, cancellationToken).ConfigureAwait(false);
        return await session.TryRecordAsync(InboxStatements.IdOf(consumer, messageId), database.Options.InboxRetention).ConfigureAwait(false);
    }

    /// <summary>Returns the outbox of a context, with a session in the context's open transaction.</summary>
    public async ValueTask<(OutboxDatabase Database, SqlSession Session)> JoinAsync(ContextSession context, CancellationToken cancellationToken)
    {
        var name = context.Registration.Name;
        var transaction = context.FindOpen() as LocalTransaction ?? throw new InvalidOperationException($"{name} has no open transaction to keep a record in.");
        var layout = OutboxLayout.Of(context.Context) ?? throw new InvalidOperationException(NoInbox(name));
        var database = directory.Find(transaction.Connection, layout) ?? throw new InvalidOperationException(
            $"{name} leads to {DatabaseAddress.Of(transaction.Connection)}, whose inbox no worker would clean. List it in an {nameof(IOutboxTenants)}.");
        var session = RowTransports.SessionIn(transaction, database, Execution.Asynchronous(cancellationToken));
        await session.SetClockAsync().ConfigureAwait(false);
        return (database, session);
    }

    public static string NoInbox(string context) =>
        $"{context} has no table in which to record the events that have had their effect on it. Call model.AddOutbox() in its OnModelCreating.";
}
