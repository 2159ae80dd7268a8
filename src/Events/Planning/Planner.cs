using System.Collections.Concurrent;

namespace Phased;

/// <summary>Works out each plan once, and keeps the plans and the listeners' topics in step.</summary>
internal sealed class Planner(Bus bus)
{
    // Keyed by the type's handle, which is compared without a virtual call.
    private readonly ConcurrentDictionary<nint, Candidates> _byType = new();
    private readonly Lock _gate = new();
    private readonly List<Plan> _plans = [];
    private readonly Dictionary<Type, Topic> _topics = [];
    private bool _listeningEnded;

    public Plan PlanFor(Type type, QualifierSet qualifiers)
    {
        var candidates = CandidatesOf(type);
        if (qualifiers == QualifierSet.None)
        {
            return candidates.Unqualified ??= Find(type, candidates, qualifiers);
        }

        return Find(type, candidates, qualifiers);
    }

    /// <summary>The plan for an event that came from another service, which is not sent on.</summary>
    public Plan PlanForReceived(Type type) => PlanWithout(type, static observer => observer.Definition.IsRelay);

    /// <summary>The plan for an unqualified event that passes some observers by.</summary>
    /// <param name="type">The runtime type.</param>
    /// <param name="leftOut">Which observers. The plan is kept under this delegate, so it must be a static one.</param>
    public Plan PlanWithout(Type type, Predicate<BoundObserver> leftOut)
    {
        var all = CandidatesOf(type);
        var rest = all.Narrowed.GetOrAdd(leftOut, static (leftOut, all) => new([.. all.Observers.Where(o => !leftOut(o))]), all);
        return rest.Unqualified ??= Find(type, rest, QualifierSet.None);
    }

    /// <summary>A plan for the observers that a fire of an unqualified event has not reached. Its listeners have heard already.</summary>
    public Plan PlanForRest(Type type, Predicate<BoundObserver> isLeft) =>
        new(bus, type, [.. CandidatesOf(type).Observers.Where(o => isLeft(o) && QualifierSet.None.HasAll(o.Definition.Qualifiers))]);

    public Topic TopicOf(Type type)
    {
        lock (_gate)
        {
            if (!_topics.TryGetValue(type, out var topic))
            {
                _topics[type] = topic = new Topic(type, _listeningEnded);
                foreach (var plan in _plans.Where(topic.Covers))
                {
                    plan.Add(topic);
                }
            }

            return topic;
        }
    }

    public void EndListening()
    {
        lock (_gate)
        {
            _listeningEnded = true;
            foreach (var topic in _topics.Values)
            {
                topic.End();
            }
        }
    }

    private Candidates CandidatesOf(Type type)
    {
        var handle = type.TypeHandle.Value;
        return _byType.TryGetValue(handle, out var known) ? known : _byType.GetOrAdd(handle, new Candidates(bus.Observers.Matching(type)));
    }

    private Plan Find(Type type, Candidates candidates, QualifierSet qualifiers)
    {
        // The key says which of the observers' qualifiers the event has, so values made at run time add no entry.
        var key = string.Create(candidates.Wanted.Length, (candidates.Wanted, qualifiers), static (key, state) =>
        {
            for (var i = 0; i < key.Length; i++)
            {
                key[i] = state.qualifiers.Has(state.Wanted[i]) ? '1' : '0';
            }
        });
        if (candidates.Plans.TryGetValue(key, out var known))
        {
            return known;
        }

        // Built outside the lock: finding out where an observer's instance comes from may run the application's factories.
        var plan = new Plan(bus, type, [.. candidates.Observers.Where(o => qualifiers.HasAll(o.Definition.Qualifiers))]);
        lock (_gate)
        {
            if (candidates.Plans.TryGetValue(key, out known))
            {
                return known;
            }

            foreach (var topic in _topics.Values.Where(topic => topic.Covers(plan)))
            {
                plan.Add(topic);
            }

            _plans.Add(plan);
            return candidates.Plans[key] = plan;
        }
    }

    /// <summary>The observers of one runtime type, whatever their qualifiers.</summary>
    private sealed class Candidates(BoundObserver[] observers)
    {
        public BoundObserver[] Observers { get; } = observers;

        public QualifierAttribute[] Wanted { get; } = [.. observers.SelectMany(o => o.Definition.Qualifiers).Distinct()];

        public ConcurrentDictionary<string, Plan> Plans { get; } = new(concurrencyLevel: 1, capacity: 1);

        public Plan? Unqualified { get; set; }

        public ConcurrentDictionary<Predicate<BoundObserver>, Candidates> Narrowed =>
            LazyInitializer.EnsureInitialized(ref field, static () => new(concurrencyLevel: 1, capacity: 1));
    }
}
