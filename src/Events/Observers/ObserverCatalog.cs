using System.Collections.Concurrent;
using Phased.Infrastructure;

namespace Phased;

/// <summary>All observers of one provider.</summary>
internal sealed class ObserverCatalog
{
    private readonly Bus _bus;
    private readonly ServiceIndex _services;
    private readonly ILookup<Type, BoundObserver> _ofClassesAndStructs;
    private readonly ILookup<Type, BoundObserver> _ofOtherTypes;
    private readonly ConcurrentDictionary<ObserverDefinition, BoundObserver> _closed = new();
    private readonly ConcurrentDictionary<Type, InstanceSource> _instances = new();

    public ObserverCatalog(Bus bus, ServiceIndex services)
    {
        _bus = bus;
        _services = services;
        var definitions = new List<ObserverDefinition>();
        foreach (var module in bus.Registrations.Modules)
        {
            module.DescribeObservers(bus, definitions);
        }

        var described = definitions.SelectMany(d => d is OpenClassDefinition open ? open.Close(services) : [d]);
        All = [.. described.Where(d => bus.Beans?.IsDisabled(d.Class.Type) != true).Select(d => Bind(d, generic: null))];

        // Most observers are found by walking up the payload's base classes, so a plan costs no more in a large application.
        var indexed = All.ToLookup(o => IsFoundByBaseClasses(o.Definition));
        _ofClassesAndStructs = indexed[true].ToLookup(o => o.Definition.EventType);
        _ofOtherTypes = indexed[false].ToLookup(o => o.Definition.EventType);
    }

    /// <summary>The observers as they are written in source, those that the filter turns off too.</summary>
    public IReadOnlyList<BoundObserver> All { get; }

    public bool HasMiddleware => _bus.Registrations.Middleware.Count > 0;

    /// <summary>The observers of a runtime type, whatever their qualifiers, in order.</summary>
    public BoundObserver[] Matching(Type runtimeType)
    {
        var found = new List<BoundObserver>();
        for (var type = runtimeType; type is not null; type = type.BaseType)
        {
            found.AddRange(_ofClassesAndStructs[type]);
        }

        foreach (var observer in _ofOtherTypes.Where(g => g.Key.ContainsGenericParameters || g.Key.IsAssignableFrom(runtimeType) || g.Any(IsGeneric)).SelectMany(g => g))
        {
            if (observer.Definition.Match(runtimeType) is { } match)
            {
                found.Add(match == observer.Definition ? observer : _closed.GetOrAdd(match, closed => Bind(closed, observer)));
            }
        }

        var matching = runtimeType == typeof(ObserverFailed) ? WithoutOutbox(found) : found;
        return [.. matching.Order(BoundObserver.Order)];
    }

    /// <summary>Whether it is a durable observer that names <see cref="ObserverFailed"/> as its event.</summary>
    public static bool AsksToStoreReports(BoundObserver observer) =>
        observer.Definition.IsDurable && observer.Origin.Definition.EventType == typeof(ObserverFailed);

    public bool Accepts(ObserverInfo observer) => _bus.Options.ObserverFilter?.Invoke(observer) ?? true;

    public InstanceSource InstancesOf(ObserverClass observerClass) =>
        _instances.GetOrAdd(observerClass.Type, type => _bus.Beans?.InstancesOf(type) ?? InstanceFinder.Find(observerClass, _services, _bus));

    public bool IsSingleton(Dependency dependency) => _services.IsSingleton(dependency.Type, dependency.ServiceKey);

    public IEnumerable<string> FindFaults() => All.SelectMany(observer => ObserverCheck.FindFaults(observer, _bus));

    /// <summary>
    /// A report holds an exception and any payload, so it cannot be stored. A durable observer of all events passes it by, and
    /// one that asks for reports gets them through a queue.
    /// </summary>
    private IEnumerable<BoundObserver> WithoutOutbox(List<BoundObserver> observers) => observers
        .Where(o => !o.Definition.IsDurable)
        .Concat(observers.Where(AsksToStoreReports).Select(o => new BoundObserver(this, o.Definition.InMemory(), o.Origin)));

    private BoundObserver Bind(ObserverDefinition definition, BoundObserver? generic) =>
        new(this, definition.Delegate is not null && _bus.Beans is { } beans ? beans.Adapt(definition) : definition, generic);

    private static bool IsGeneric(BoundObserver observer) => observer.Definition.Delegate is null;

    // Interfaces, arrays and delegates are variant, and a nullable struct is no base class of its value.
    private static bool IsFoundByBaseClasses(ObserverDefinition definition) =>
        definition.Delegate is not null
        && definition.EventType is { IsInterface: false, IsArray: false } type
        && !type.IsSubclassOf(typeof(Delegate))
        && Nullable.GetUnderlyingType(type) is null;
}
