using System.Data.Common;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Decides which outbox gets an event's rows, or refuses the fire.</summary>
internal sealed class OutboxChooser(ContextRegistry registry, OutboxDirectory directory)
{
    private const string AddOutbox = "Call model.AddOutbox() in OnModelCreating.";

    private string Obstacles => string.Concat(directory.Unreached.Select(static context => $"{context.Obstacle} "));

    public OutboxDatabase Choose(PendingEvent pending, IEventTarget target)
    {
        if (target is WaitingEvents waiting)
        {
            return Among([waiting.Session], pending);
        }

        if (pending.Origin.Resource is { } named)
        {
            return Among([ContextSession.Named(named)], pending);
        }

        if (target is LocalTransaction local)
        {
            return Enrolment.SessionsOf(local) is { Count: > 0 } sessions ? Among(sessions, pending) : OnConnection(local.Connection, pending);
        }

        // An event on its own can go to any outbox. In a scope, another database than that of its contexts would make the transaction distributed.
        var held = target is AmbientTransaction ambient ? Enrolment.SessionsOf(ambient) : ScopeContexts.Find(registry, pending.Origin.LiveScope);
        return held.Exists(static session => OutboxLayout.Of(session.Context) is not null) || (held.Count > 0 && target is AmbientTransaction)
            ? Among(held, pending)
            : OfOnlyContextAsync(pending).Finish();
    }

    /// <summary>Returns the outbox that a connection leads to now, which is another one if its connection string has changed.</summary>
    public OutboxDatabase Reach(DbConnection connection, OutboxLayout layout, PendingEvent pending) => directory.Find(connection, layout) switch
    {
        null => throw Refuse(
            pending,
            $"no worker would read the outbox at {DatabaseAddress.Of(connection)}. {Obstacles}With a database for each tenant, register an " +
            $"{nameof(IContextCarrier)} that selects it, and an {nameof(IOutboxTenants)} that lists them all."),
        var database => Sound(database, pending),
    };

    private static InvalidOperationException Refuse(PendingEvent pending, string reason) =>
        new($"Cannot fire {pending.Plan.Name}: observer {pending.Plan.Durable[0].Name} is durable, but {reason}");

    private static InvalidOperationException Several(PendingEvent pending, IEnumerable<RegisteredContext> contexts) =>
        Refuse(pending, $"the outbox of {string.Join(" or of ", contexts.Select(context => context.Name))} could serve. Name the context with In(db).");

    private static OutboxDatabase Sound(OutboxDatabase database, PendingEvent pending) =>
        database.Fault is { } fault ? throw Refuse(pending, $"it would never be called. {fault}") : database;

    private InvalidOperationException Unreached(PendingEvent pending) => Refuse(pending, Obstacles.TrimEnd());

    private OutboxDatabase Among(List<ContextSession> sessions, PendingEvent pending)
    {
        OutboxDatabase? found = null;
        foreach (var session in sessions)
        {
            if (OutboxLayout.Of(session.Context) is { } layout && Reach(session.Connection.DbConnection, layout, pending) is var database && database != found)
            {
                found = found is null ? database : throw Several(pending, [found.Registration, session.Registration]);
            }
        }

        return found ?? throw Refuse(pending, $"{string.Join(" and ", sessions.Select(session => session.Registration.Name))} has no outbox. {AddOutbox}");
    }

    private OutboxDatabase OnConnection(DbConnection connection, PendingEvent pending) => directory.FindAll(connection, layout: null) switch
    {
        [] when directory.Unreached.Any() => throw Unreached(pending),
        [] => throw Refuse(pending, $"no registered context has an outbox at {DatabaseAddress.Of(connection)}, where its transaction is."),
        [var only] => Sound(only, pending),
        var several => throw Several(pending, several.Select(database => database.Registration)),
    };

    private async ValueTask<OutboxDatabase> OfOnlyContextAsync(PendingEvent pending)
    {
        if (!directory.WithOutbox.Any(static context => context.Databases.Any()))
        {
            directory.RetryUnreached();
        }

        var contexts = directory.WithOutbox.Where(static context => !context.IsOutOfReach).ToList();
        if (contexts.Count == 0 && directory.Unreached.Any())
        {
            throw Unreached(pending);
        }

        if (contexts.Count == 0)
        {
            // With tenants and none listed so far, no model has been seen.
            var isUnknown = directory.Contexts.Any(static context => context.MayHaveOutbox);
            throw Refuse(pending, isUnknown ? "no tenant is listed whose outbox could hold it." : $"no registered context has an outbox. {AddOutbox}");
        }

        if (contexts.Count > 1 && contexts.SelectMany(context => context.Databases).Distinct().Count() > 1)
        {
            throw Several(pending, contexts.Select(context => context.Registration));
        }

        var carried = pending.Occurrence.Envelope!.Carried;
        if (carried is null && contexts[0].Default is { } plain)
        {
            return Sound(plain, pending);
        }

        var scope = registry.Core.Scopes.Create(carried);
        try
        {
            var standIn = contexts[0].Registration.Get(scope.ServiceProvider);
            return Reach(standIn.Database.GetDbConnection(), OutboxLayout.Of(standIn)!, pending);
        }
        finally
        {
            await Scopes.DisposeAsync(scope, Execution.Synchronous).ConfigureAwait(false);
        }
    }
}
