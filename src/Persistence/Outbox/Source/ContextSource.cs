using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>Shows the outbox a registered context, whose model says where the tables are.</summary>
internal sealed class ContextSource(RegisteredContext registration) : IOutboxSource
{
    private readonly OutboxPresence _presence = OutboxPresence.Of(registration);

    public string Name => registration.Name;

    public OutboxOptions Options => registration.Options.Outbox;

    public Type ContextType => registration.Type;

    public bool? HasOutbox => _presence.HasOutbox;

    public bool MayHaveOutbox => _presence.MayHaveOutbox;

    public OutboxConnection Connect(IServiceProvider scope)
    {
        var db = registration.Get(scope);
        _presence.Note(db.Model);
        return new ContextConnection(db, db.GetService<IRelationalConnection>());
    }

    public string Explain(Exception failure) => failure == _presence.ModelFailure
        ? $"EF Core cannot build the model of {Name}: {failure.Message}"
        : $"{Name} cannot be built outside a request, as the outbox's worker must: {failure.Message} " +
            $"If it needs a tenant, list them in an {nameof(IOutboxTenants)}.";

    public IEnumerable<string> FindFaults()
    {
        if (Options.CreateTables)
        {
            yield return $"Outbox.CreateTables is set for {Name}, whose tables come from its model. Use a migration or EnsureCreated instead.";
        }

        if (Options.Schema is not null)
        {
            yield return $"Outbox.Schema is set for {Name}, whose tables come from its model. Call model.AddOutbox(schema) instead.";
        }
    }

    public IEnumerable<OutboxConnection> FindJoined(IEventTarget target, FireOrigin? origin)
    {
        foreach (var context in ContextsOf(target, origin))
        {
            if (context.Registration == registration && !context.IsDisposed)
            {
                yield return new ContextConnection(context.Db, context.Connection);
            }
        }
    }

    public bool TryCaptureAfterSave(PendingEvent pending, Action capture)
    {
        EntityPayloads.CaptureAfterSave(HookedContext.Named(pending.Origin.Resource!), pending, capture);
        return true;
    }

    private List<HookedContext> ContextsOf(IEventTarget target, FireOrigin? origin) => target switch
    {
        WaitingEvents waiting => [waiting.Context],
        _ when origin?.Resource is { } named => [HookedContext.Named(named)],
        LocalTransaction or AmbientTransaction => ContextParticipant.ContextsOf((EventTransaction)target),

        // An event on its own can go to any outbox, so a context that has none is no obstacle.
        _ => ScopeContexts.Find(registration.Registry, origin?.LiveScope).FindAll(static context => ModelLayouts.Of(context.Db) is not null),
    };
}
