using System.Collections.Concurrent;
using Phased.Infrastructure;

namespace Phased.Extensibility;

/// <summary>All observers and event types of one provider. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class ObserverCatalog
{
    private readonly Registrations _registrations;
    private readonly IBeans? _beans;
    private readonly ConcurrentDictionary<ObserverDefinition, BoundObserver> _closed = new();

    // Listed at the first use, because a transport's module builds contexts, which may themselves take an IEvent<T>.
    private readonly Lazy<Index> _index;

    internal ObserverCatalog(
        IServiceProvider root, Registrations registrations, ServiceIndex services, InstanceFinder instances, EventOptions options, IBeans? beans)
    {
        _registrations = registrations;
        _beans = beans;
        _index = new(() => new Index(
            [.. Describe(root, services).Select((definition, index) => new BoundObserver(definition, index, options, registrations, instances))]));
    }

    /// <summary>The observers as they are written in source, those that the filter turns off too.</summary>
    public IReadOnlyList<BoundObserver> All => _index.Value.All;

    /// <summary>The event types seen at compile time: the only ones that may be built from a stored name.</summary>
    public IReadOnlySet<Type> EventTypes => _registrations.EventTypes;

    /// <summary>The qualifier types seen at compile time: the only ones that may be built from a stored name.</summary>
    public IReadOnlySet<Type> QualifierTypes => _registrations.QualifierTypes;

    /// <summary>The observers of a runtime type, whatever their qualifiers, in order.</summary>
    public BoundObserver[] Matching(Type runtimeType)
    {
        var found = new List<BoundObserver>();
        for (var type = runtimeType; type is not null; type = type.BaseType)
        {
            found.AddRange(_index.Value.ByBaseClass[type]);
        }

        var mayMatch = _index.Value.ByOtherType
            .Where(group => group.Key.ContainsGenericParameters || group.Key.IsAssignableFrom(runtimeType) || group.Any(IsGeneric));
        foreach (var observer in mayMatch.SelectMany(group => group))
        {
            if (observer.Definition.Match(runtimeType) is { } match)
            {
                found.Add(match == observer.Definition ? observer : _closed.GetOrAdd(match, closed => new(Adapt(closed), observer)));
            }
        }

        var matching = runtimeType == typeof(ObserverFailed) ? WithoutOutbox(found) : found;
        return [.. matching.Order(BoundObserver.Order)];
    }

    /// <summary>Whether it is a durable observer that names <see cref="ObserverFailed"/> as its event.</summary>
    internal static bool AsksToStoreReports(BoundObserver observer) =>
        observer.Definition.IsDurable && observer.Origin.Info.EventType == typeof(ObserverFailed);

    /// <summary>
    /// A report holds an exception and any payload, so it cannot be stored. A durable observer of all events passes it by, and
    /// one that asks for reports gets them through a queue.
    /// </summary>
    private static IEnumerable<BoundObserver> WithoutOutbox(List<BoundObserver> observers) => observers
        .Where(o => !o.Definition.IsDurable)
        .Concat(observers.Where(AsksToStoreReports).Select(o => new BoundObserver(o.Definition.InMemory(), o.Origin)));

    private static bool IsGeneric(BoundObserver observer) => observer.Definition.Delegate is null;

    private IEnumerable<ObserverDefinition> Describe(IServiceProvider root, ServiceIndex services)
    {
        var definitions = new List<ObserverDefinition>();
        foreach (var module in _registrations.Modules)
        {
            module.DescribeObservers(root, definitions);
        }

        return definitions
            .SelectMany(d => d is OpenClassDefinition open ? services.ClosedFormsOf(open.Class.Type).SelectMany(open.Close) : [d])
            .Where(d => _beans?.IsDisabled(d.Class.Type) != true)
            .Select(Adapt);
    }

    private ObserverDefinition Adapt(ObserverDefinition definition) =>
        definition.Delegate is not null && _beans is not null ? _beans.Adapt(definition) : definition;

    /// <summary>Most observers are found by walking up the payload's base classes, so a plan costs no more in a large application.</summary>
    private sealed class Index(BoundObserver[] all)
    {
        public BoundObserver[] All { get; } = all;

        public ILookup<Type, BoundObserver> ByBaseClass { get; } = all.Where(IsFoundByBaseClasses).ToLookup(o => o.Info.EventType);

        public ILookup<Type, BoundObserver> ByOtherType { get; } = all.Where(o => !IsFoundByBaseClasses(o)).ToLookup(o => o.Info.EventType);

        // Interfaces, arrays and delegates are variant, and a nullable struct is no base class of its value.
        private static bool IsFoundByBaseClasses(BoundObserver observer) =>
            !IsGeneric(observer)
            && observer.Info.EventType is { IsInterface: false, IsArray: false } type
            && !type.IsSubclassOf(typeof(Delegate))
            && Nullable.GetUnderlyingType(type) is null;
    }
}
