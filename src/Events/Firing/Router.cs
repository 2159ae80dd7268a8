using System.Collections.Concurrent;

namespace Phased;

/// <summary>Works out the route of each runtime type and set of qualifiers, once.</summary>
internal sealed class Router(
    ObserverCatalog catalog, Listeners listeners, PhaseRunner phases, Scopes scopes, Telemetry telemetry, ChainGuard chains, PhasedLog log)
{
    // Keyed by the type's handle, which is compared without a virtual call.
    private readonly ConcurrentDictionary<nint, Candidates> _byType = new();
    private readonly ConcurrentDictionary<Type, Route> _cancellations = new();

    public Route For(Type type, QualifierSet qualifiers)
    {
        var candidates = CandidatesOf(type);
        return qualifiers == QualifierSet.None ? candidates.Unqualified ??= Find(candidates, qualifiers) : Find(candidates, qualifiers);
    }

    /// <summary>The route of an event that came from another service, which is not sent on.</summary>
    public Route ForReceived(Type type) => Without(type, static observer => observer.IsRelay);

    /// <summary>The route that takes a <see cref="ScheduleCancellation"/> to the outbox, unheard by listeners.</summary>
    public Route ForCancellation(Type type) =>
        _cancellations.GetOrAdd(type, static (type, router) => router.RouteOf(new Plan(type), new Audience()), this);

    /// <summary>The route of an unqualified event that passes some observers by.</summary>
    /// <param name="type">The runtime type.</param>
    /// <param name="leftOut">Which observers. The route is kept under this delegate, so it must be a static one.</param>
    public Route Without(Type type, Predicate<BoundObserver> leftOut)
    {
        var all = CandidatesOf(type);
        var rest = all.Narrowed.GetOrAdd(leftOut, static (leftOut, all) => new(all.Type, [.. all.Observers.Where(o => !leftOut(o))]), all);
        return rest.Unqualified ??= Find(rest, QualifierSet.None);
    }

    /// <summary>A route to the observers that a fire of an unqualified event has not reached. Its listeners have heard already.</summary>
    public Route ForRest(Type type, Predicate<BoundObserver> isLeft) =>
        Build(type, CandidatesOf(type).Observers.Where(o => isLeft(o)), QualifierSet.None, new Audience());

    private Candidates CandidatesOf(Type type)
    {
        var handle = type.TypeHandle.Value;
        return _byType.TryGetValue(handle, out var known) ? known : _byType.GetOrAdd(handle, new Candidates(type, catalog.Matching(type)));
    }

    private Route Find(Candidates candidates, QualifierSet qualifiers)
    {
        // The key says which of the observers' qualifiers the event has, so values made at run time add no entry.
        var key = string.Create(candidates.Wanted.Length, (candidates.Wanted, qualifiers), static (key, state) =>
        {
            for (var i = 0; i < key.Length; i++)
            {
                key[i] = state.qualifiers.Has(state.Wanted[i]) ? '1' : '0';
            }
        });
        if (candidates.Routes.TryGetValue(key, out var known))
        {
            return known;
        }

        var route = Build(candidates.Type, candidates.Observers, qualifiers, listeners.AudienceOf(candidates.Type));
        if (candidates.Routes.TryAdd(key, route) && candidates == CandidatesOf(candidates.Type))
        {
            WarnIfNothingWaits(route.Plan);
        }

        return candidates.Routes[key];
    }

    /// <summary>Only for events that are fired here. One that is received has waited in the service that sent it.</summary>
    private void WarnIfNothingWaits(Plan plan)
    {
        if (!plan.IsStored && plan.EventType.IsAssignableTo(typeof(IScheduledEvent)))
        {
            log.NothingWaits(plan.Name);
        }
    }

    private Route Build(Type type, IEnumerable<BoundObserver> observers, QualifierSet qualifiers, Audience audience) =>
        RouteOf(new Plan(type, [.. observers.Where(o => qualifiers.HasAll(o.Info.Qualifiers))]), audience);

    private Route RouteOf(Plan plan, Audience audience) => new(plan, audience, phases.For(audience), scopes, telemetry, chains, log);

    /// <summary>The observers of one runtime type, whatever their qualifiers.</summary>
    private sealed class Candidates(Type type, BoundObserver[] observers)
    {
        public Type Type { get; } = type;

        public BoundObserver[] Observers { get; } = observers;

        public QualifierAttribute[] Wanted { get; } = [.. observers.SelectMany(o => o.Info.Qualifiers).Distinct()];

        public ConcurrentDictionary<string, Route> Routes { get; } = new(concurrencyLevel: 1, capacity: 1);

        public Route? Unqualified { get; set; }

        public ConcurrentDictionary<Predicate<BoundObserver>, Candidates> Narrowed =>
            LazyInitializer.EnsureInitialized(ref field, static () => new(concurrencyLevel: 1, capacity: 1));
    }
}
