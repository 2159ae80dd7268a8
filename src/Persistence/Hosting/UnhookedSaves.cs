using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// Warns when a context without the hook saves entities that raise events, which then stay in the entities. Only EF's diagnostic
/// source shows such a save, and that belongs to the whole process. Hooked contexts are not listened to after their first save.
/// </summary>
internal sealed class UnhookedSaves : IDisposable
{
    private static readonly ConditionalWeakTable<UnhookedSaves, object?> All = [];
    private static readonly Lazy<IDisposable> Subscription = new(static () => DiagnosticListener.AllListeners.Subscribe(new Listeners()));

    private readonly ConcurrentDictionary<(Type Context, string Entity, bool HasContainer), bool> _reported = new();
    private readonly List<Type> _known;
    private readonly IServiceProvider _root;
    private readonly PhasedLog _log;

    public UnhookedSaves(IServiceProvider root, IServiceCollection services)
    {
        (_root, _log) = (root, root.GetRequiredService<PhasedLog>());
        var added = root.GetServices<ContextType>().Select(static context => context.Type);
        var registered = services.Select(static service => service.ServiceType).Where(static type => type.IsSubclassOf(typeof(DbContext)));
        _known = [.. registered.Union(added)];
        All.Add(this, null);
        _ = Subscription.Value;
    }

    public void Dispose() => All.Remove(this);

    private static void OnSaving(DbContext db)
    {
        if (!EntityEvents.OccurIn(db.Model))
        {
            return;
        }

        if (ApplicationsOf(db) is [_, ..] applications)
        {
            foreach (var entity in RaisersIn(db.ChangeTracker))
            {
                applications.ForEach(application => application.Report(db, entity));
            }
        }
    }

    private static List<string> RaisersIn(ChangeTracker tracker)
    {
        var detectsChanges = tracker.AutoDetectChangesEnabled;
        try
        {
            tracker.AutoDetectChangesEnabled = false;
            var types = tracker.Entries<IRaisesEvents>().Select(static entry => entry.Metadata).Distinct();
            return [.. types.Select(static type => type.DisplayName())];
        }
        finally
        {
            tracker.AutoDetectChangesEnabled = detectsChanges;
        }
    }

    /// <summary>The one whose container built the context's options. If none did, all that have registered its class.</summary>
    private static List<UnhookedSaves> ApplicationsOf(DbContext db)
    {
        try
        {
            return ContainerOf(db)?.GetService<UnhookedSaves>() is { } own ? [own] : Knowing(db.GetType());
        }
        catch (ObjectDisposedException)
        {
            // The context has outlived the scope of its options.
            return Knowing(db.GetType());
        }
    }

    private static IServiceProvider? ContainerOf(DbContext db) =>
        db.GetService<IDbContextOptions>().FindExtension<CoreOptionsExtension>()?.ApplicationServiceProvider;

    private static List<UnhookedSaves> Knowing(Type contextType) =>
        [.. All.Select(static entry => entry.Key).Where(application => application._known.Exists(contextType.IsAssignableTo))];

    /// <summary>A context that is built by hand to seed a database must not use up the warning about one from the container.</summary>
    private void Report(DbContext db, string entity)
    {
        if (!_reported.TryAdd((db.GetType(), entity, HasContainer: ContainerOf(db) is not null), true))
        {
            return;
        }

        try
        {
            var cause = HookFaults.CauseOf(db, _root.GetRequiredService<ContextRegistry>());
            _log.EntityEventsNotFired(TypeNames.Of(db.GetType()), entity, cause);
        }
        catch (ObjectDisposedException)
        {
            // This application is being disposed, which must not fail the save of another.
        }
    }

    private abstract class Observer<T> : IObserver<T>
    {
        public abstract void OnNext(T value);

        public void OnError(Exception error)
        {
        }

        public void OnCompleted()
        {
        }
    }

    private sealed class Listeners : Observer<DiagnosticListener>
    {
        public override void OnNext(DiagnosticListener value)
        {
            if (value.Name == DbLoggerCategory.Name)
            {
                new Saves().Follow(value);
            }
        }
    }

    /// <summary>
    /// The contexts of one listener share EF's services, so if one is hooked all are, and they are not listened to any longer.
    /// </summary>
    private sealed class Saves : Observer<KeyValuePair<string, object?>>
    {
        private IDisposable? _subscription;

        public void Follow(DiagnosticListener listener) => _subscription = listener.Subscribe(this, IsSave);

        public override void OnNext(KeyValuePair<string, object?> value)
        {
            if (!IsSave(value.Key) || value.Value is not DbContextEventData { Context: { } db })
            {
                return;
            }

            if (HookedContext.Find(db) is null)
            {
                OnSaving(db);
            }
            else
            {
                _subscription?.Dispose();
            }
        }

        private static bool IsSave(string name) => name == CoreEventId.SaveChangesStarting.Name;
    }
}
