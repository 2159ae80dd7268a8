using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;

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
        var services = db.GetInfrastructure();
        if (services.GetService<IMemoryDatabase>() is { IsInUse: true } memory)
        {
            ThrowIfSharedWithWorker(db);
            return InMemory(db, memory);
        }

        var connection = services.GetService<IRelationalConnection>() ?? throw new UnfitContextException(HookFaults.Explain(db, registration.Registry));
        return new ContextConnection(db, connection, memory: null, registration.Registry);
    }

    public string Explain(Exception failure) => failure switch
    {
        UnfitContextException => failure.Message,
        _ when failure == _presence.ModelFailure => $"EF Core cannot build the model of {Name}: {failure.Message}",
        _ when HasTwoProviders(failure) =>
            $"{Name} has two database providers, since each AddDbContext adds to the options of the one before. To replace the " +
            $"database, remove IDbContextOptionsConfiguration<{Name}> from the services first. {failure.Message}",
        _ => $"{Name} cannot be built outside a request, as the outbox's worker must: {failure.Message} " +
            $"If it needs a tenant, list them in an {nameof(IOutboxTenants)}.",
    };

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
                yield return context.MemoryDatabase is { } memory
                    ? InMemory(context.Db, memory)
                    : new ContextConnection(context.Db, context.Connection, memory: null, context.Registry);
            }
        }
    }

    public bool TryCaptureAfterSave(PendingEvent pending, Action capture)
    {
        EntityPayloads.CaptureAfterSave(HookedContext.Named(pending.Origin.Resource!), pending, capture);
        return true;
    }

    /// <summary>EF's message has the providers' names between two fixed parts.</summary>
    private static bool HasTwoProviders(Exception failure) =>
        failure.Message.StartsWith(CoreStrings.MultipleProvidersConfigured('|').Split('|')[0], StringComparison.Ordinal);

    /// <summary>On other databases, its one connection gives such a context away.</summary>
    private void ThrowIfSharedWithWorker(DbContext db)
    {
        if (registration.Lifetime == ServiceLifetime.Singleton && Options.RunWorker && ModelLayouts.Of(db) is not null)
        {
            throw new UnfitContextException(
                $"{Name} is a singleton, so durable observers would use it while the application does. Register it as scoped.");
        }
    }

    /// <summary>A SQLite connection that turns out to be one of several to the shared cache has its rows in tables after all.</summary>
    private OutboxConnection InMemory(DbContext db, IMemoryDatabase memory) => memory is EfInMemoryDatabase
        ? new MemoryConnection(memory.Connection, ModelLayouts.Of(db))
        : new ContextConnection(db, connection: null, memory, registration.Registry);

    private List<HookedContext> ContextsOf(IEventTarget target, FireOrigin? origin) => target switch
    {
        WaitingEvents waiting => [waiting.Context],
        _ when origin?.Resource is { } named => [HookedContext.Named(named)],
        LocalTransaction or AmbientTransaction => ContextParticipant.ContextsOf((EventTransaction)target),

        // An event on its own can go to any outbox, so a context that has none is no obstacle.
        _ => ScopeContexts.Find(registration.Registry, origin?.LiveScope).FindAll(static context => ModelLayouts.Of(context.Db) is not null),
    };

    private sealed class UnfitContextException(string message) : InvalidOperationException(message);
}
