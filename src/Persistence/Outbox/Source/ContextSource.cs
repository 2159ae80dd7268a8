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
        var context = registration.Get(scope);
        _presence.Note(context.Model);
        return new ContextConnection(context, context.GetService<IRelationalConnection>());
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
        foreach (var session in SessionsOf(target, origin))
        {
            if (session.Registration == registration && !session.IsDisposed)
            {
                yield return new ContextConnection(session.Context, session.Connection);
            }
        }
    }

    public bool TryCaptureAfterSave(PendingEvent pending, Action capture)
    {
        EntityPayloads.CaptureAfterSave(ContextSession.Named(pending.Origin.Resource!), pending, capture);
        return true;
    }

    private List<ContextSession> SessionsOf(IEventTarget target, FireOrigin? origin) => target switch
    {
        WaitingEvents waiting => [waiting.Session],
        _ when origin?.Resource is { } named => [ContextSession.Named(named)],
        LocalTransaction or AmbientTransaction => Enrolment.SessionsOf((EventTransaction)target),

        // An event on its own can go to any outbox, so a context that has none is no obstacle.
        _ => ScopeContexts.Find(registration.Registry, origin?.LiveScope).FindAll(static session => ModelLayouts.Of(session.Context) is not null),
    };
}
