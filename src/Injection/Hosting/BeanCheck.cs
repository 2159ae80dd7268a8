using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>
/// Finds what would keep a bean from being built. A host asks at start; without one, the first use of a bean that has a
/// fault reports them all. It repeats the compiler's checks, since only now are all the assemblies known.
/// </summary>
internal sealed class BeanCheck(Injector injector) : IStartupCheck
{
    private readonly ConcurrentDictionary<Bean, bool> _sound = new();

    private OrdinaryServices Services => injector.Services;

    public IEnumerable<string> FindFaults() => FaultsOfAll()
        .Concat(injector.Catalog.Beans.SelectMany(bean => bean.Definition.Methods, TransactionFault).OfType<string>())
        .Concat(Services.Descriptors.SelectMany(FaultsOf))
        .Concat(injector.Bus.Observers.All.Where(o => o.IsEnabled).SelectMany(FaultsOf));

    public void Require(Bean bean)
    {
        if (!_sound.GetOrAdd(bean, static (bean, self) => !self.FaultsOf(bean).Any(), this))
        {
            var faults = FaultsOf(bean).Concat(FaultsOfAll()).Distinct();
            throw new InvalidOperationException($"Phased cannot build {bean}:{string.Concat(faults.Select(fault => $"{Environment.NewLine}- {fault}"))}");
        }
    }

    private static IEnumerable<Bean> EagerNeeds(Bean bean) => bean.NeedsThrough(bean.Wires.Where(wire => !wire.IsLazy));

    private IEnumerable<string> FaultsOfAll() => injector.Catalog.Beans.SelectMany(bean => bean.Reach.Prepend(bean)).Distinct().SelectMany(FaultsOf);

    private IEnumerable<string> FaultsOf(Bean bean)
    {
        var faults = bean.Wires.Concat(bean.DisposerWires).Select(FaultOf).ToList();
        if (bean.Scope > BeanScope.Request)
        {
            faults.AddRange(bean.Parts.SelectMany(part => part.Wires).Select(wire => CaptiveFault(wire, bean)));
        }

        if (bean.Reach.Contains(bean) && bean.Closure(EagerNeeds) is var cycle && cycle.Contains(bean))
        {
            var members = cycle.Where(other => other.Closure(EagerNeeds).Contains(bean)).Select(other => other.ToString()).Order(StringComparer.Ordinal);
            faults.Add($"Circular dependency among {string.Join(", ", members)}. Inject one of them as an IInstance<T>, or give it a scope and inject its interface.");
        }

        var decorators = bean.Wrapping.Decorators;
        faults.AddRange(decorators.Where((d, i) => !bean.CanBeGivenAs(d.Delegate.Type, i + 1, intercepts: false)).Select(d => Messages.Unwrappable(bean, d.Delegate.Type)));
        return faults.OfType<string>();
    }

    private string? FaultOf(Wire wire) => wire switch
    {
        { Kind: WireKind.Service } when !Services.CanResolve(wire.Parameter.Service) => Messages.Unsatisfied(wire.Point, injector.Catalog.OfType(wire.Point.Type)),
        { Kind: not WireKind.Bean } => null,
        _ when Services.Replaces(wire.Point) => null,
        { Beans: [var bean] } => bean.CanBeGivenAs(wire.Point.Type) ? null : $"{Messages.Unwrappable(bean, wire.Point.Type)} It is injected into {wire.Parameter}.",
        _ => Messages.Ambiguous(wire.Point, wire.Beans),
    };

    private string? CaptiveFault(Wire wire, Bean holder)
    {
        if (Services.Lifetimes.IsScoped(wire))
        {
            return $"{holder} is {holder.Scope}-scoped, so it would keep the scoped service {wire.Point} beyond its scope. Inject an IInstance<T>, and call Get for each use.";
        }

        return wire.Beans.FirstOrDefault(bean => bean.Scope != BeanScope.Dependent && bean.Scope < holder.Scope && bean.ProxyOf(wire.Point.Type) is null) is { } captive
            && !Services.Replaces(wire.Point)
                ? Messages.Unproxyable(captive, wire.Point, holder.Scope)
                : null;
    }

    private string? TransactionFault(Bean bean, BeanMethod method)
    {
        try
        {
            if (method.Bindings.OfType<TransactionalAttribute>().FirstOrDefault() is { } transactional)
            {
                injector.Bus.Work.Check(transactional);
            }

            return null;
        }
        catch (InvalidOperationException fault)
        {
            return $"{bean}.{method.Name} is [Transactional]: {fault.Message}";
        }
    }

    /// <summary>An ordinary service may be a bean's class, registered by mistake, or may ask for beans.</summary>
    private IEnumerable<string> FaultsOf(ServiceDescriptor descriptor)
    {
        if ((descriptor.IsKeyedService ? descriptor.KeyedImplementationType : descriptor.ImplementationType) is not { ContainsGenericParameters: false } type)
        {
            return [];
        }

        var point = new InjectionPoint(descriptor.ServiceType, [], parameter: null);
        if (injector.Catalog.OfClass(type) is { } bean)
        {
            var isShadowed = !descriptor.IsKeyedService && Exposure.IsExposed(point.Type) && injector.Catalog.Resolve(point).Length > 0 && !Services.Replaces(point);
            var losesSomething = !bean.Wrapping.IsEmpty || bean.Callbacks.PostConstruct.Length + bean.Callbacks.PreDestroy.Length > 0 || IsObserved(type);
            return isShadowed || !losesSomething ? [] :
            [
                $"{bean} is a bean, but is also registered as {TypeNames.Of(point.Type)}, where the container would build it without its interceptors, "
                + $"decorators, callbacks and observers. Remove that registration, or make it a factory: sp => sp.GetRequiredService<{bean}>().",
            ];
        }

        var parameters = type.GetConstructors() is [var only] ? only.GetParameters() : [];
        return parameters.Where(p => injector.Catalog.OfType(p.ParameterType).Length > 0 && Exposure.IsExposed(p.ParameterType)).Select(p =>
        {
            var keys = p.GetCustomAttributes(typeof(FromKeyedServicesAttribute), inherit: false);
            var service = new Dependency(p.ParameterType, p.Name!) { Qualifiers = [.. keys.OfType<QualifierAttribute>()], IsOptional = p.HasDefaultValue };
            return keys.Length > service.Qualifiers.Length || p.IsDefined(typeof(ServiceKeyAttribute), inherit: false) ? null : FaultOf(service, type, member: null);
        }).OfType<string>();
    }

    /// <summary>Whether events go to the bean's own instance, and so not to one that the container builds.</summary>
    private bool IsObserved(Type type) => !Services.Replaces(new InjectionPoint(type, [], parameter: null))
        && injector.Bus.Observers.All.Any(o => o.IsEnabled && !o.Definition.IsStatic && o.Definition.Class.Type == type);

    private IEnumerable<string> FaultsOf(BoundObserver observer) =>
        observer.Definition.Dependencies.Where(d => !d.Type.ContainsGenericParameters && injector.Catalog.OfType(d.Type).Length > 0)
            .Select(d => FaultOf(d, observer.Definition.Class.Type, observer.Definition.MethodName))
            .OfType<string>();

    private string? FaultOf(Dependency service, Type type, string? member) => FaultOf(new Wire(new BeanPoint(type, member, service), holder: null, injector.Catalog));
}
