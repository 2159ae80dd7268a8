using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// The contexts of one service scope. The registrations that <c>AddPersistence</c> has wrapped report each instance here. Those
/// of later registrations are read from the container, or, where that cannot be done, resolved.
/// </summary>
internal sealed class ScopeContexts(IServiceProvider scope, ContextRegistry registry)
{
    // Beside the context, not among its services: asking for those would run OnConfiguring before the context's first use.
    private static readonly ConditionalWeakTable<DbContext, IServiceProvider> Builders = [];

    private readonly List<DbContext> _reported = [];

    /// <summary>In a scope that was made for an event's observers: the context of that event.</summary>
    public HookedContext? Lender { get; set; }

    /// <summary>Returns null for the root provider, and for a scope that has been disposed.</summary>
    public static ScopeContexts? Of(ContextRegistry registry, IServiceProvider services)
    {
        try
        {
            return registry.Core.Scopes.IsLive(services) ? services.GetService<ScopeContexts>() : null;
        }
        catch (ObjectDisposedException)
        {
            // Another thread has disposed it just now.
            return null;
        }
    }

    /// <summary>The named context, or else the registered contexts that the scope has built and not disposed.</summary>
    public static List<HookedContext> Find(ContextRegistry registry, IServiceProvider? scope, object? resource = null)
    {
        if (resource is ContextReference named)
        {
            ObjectDisposedException.ThrowIf(named.IsGone, named.Context.Db);
            return [named.Context];
        }

        return resource is null && scope is not null && Of(registry, scope) is { } contexts ? contexts.FindAll() : [];
    }

    /// <summary>The scope that last built a context or took it from a pool, if its options do not say.</summary>
    public static IServiceProvider? FindBuilder(DbContext db) => Builders.TryGetValue(db, out var builder) ? builder : null;

    public static void ForgetBuilder(DbContext db)
    {
        // Only removing takes a lock.
        if (FindBuilder(db) is not null)
        {
            Builders.Remove(db);
        }
    }

    /// <summary>Has the observers of the events of a context's entities run in this scope.</summary>
    public void SetAsBuilderOf(DbContext db) => Builders.AddOrUpdate(db, scope);

    /// <summary>Returns false if the context has been reported before, as under another service type.</summary>
    public bool Report(DbContext db)
    {
        lock (_reported)
        {
            if (_reported.Contains(db))
            {
                return false;
            }

            _reported.Add(db);
            return true;
        }
    }

    /// <summary>False if the scope is known not to own a context, as one that was made by hand from its options.</summary>
    public bool MayOwn(HookedContext context) => Reported().Contains(context.Db)
        || (!context.Registration.IsAlwaysReported && ContainerInternals.Disposables(scope)?.Contains(context.Db) != false);

    private DbContext[] Reported()
    {
        lock (_reported)
        {
            return [.. _reported];
        }
    }

    private List<HookedContext> FindAll()
    {
        var found = new List<HookedContext>(1);
        Add(found, Lender?.Db);
        foreach (var db in Reported())
        {
            Add(found, db)?.OnFoundInScope();
        }

        for (var i = 0; i < registry.All.Count; i++)
        {
            var registered = registry.All[i];
            if (!registered.IsAlwaysReported)
            {
                AddUnreported(found, registered);
            }

            if (registered.Lifetime == ServiceLifetime.Singleton)
            {
                Add(found, registered.Get(scope));
            }
        }

        return found;
    }

    private void AddUnreported(List<HookedContext> found, RegisteredContext registered)
    {
        if (ContainerInternals.Disposables(scope) is { } built)
        {
            for (var i = 0; i < built.Count; i++)
            {
                Add(found, built[i] as DbContext)?.OnFoundInScope();
            }

            return;
        }

        if (registered.Lifetime is ServiceLifetime.Scoped or ServiceLifetime.Transient && ContainerInternals.IsMicrosofts(scope))
        {
            registry.WarnOfFallback(
                $"which instances of {registered.Name} a scope has built",
                "Fires build the scoped one, and miss any other. Call AddPersistence after all registrations of that context.");
        }

        if (registered.Lifetime == ServiceLifetime.Scoped)
        {
            Add(found, registered.Get(scope));
        }
    }

    /// <summary>Returns null if the context was not added.</summary>
    private HookedContext? Add(List<HookedContext> found, DbContext? db)
    {
        if (db is null || registry.Find(db.GetType()) is null || found.Exists(context => context.Db == db))
        {
            return null;
        }

        try
        {
            found.Add(HookedContext.Of(db, registry));
            return found[^1];
        }
        catch (ObjectDisposedException)
        {
            // Its user disposed it ahead of the scope, so it has no transaction and will save nothing.
            return null;
        }
    }
}
