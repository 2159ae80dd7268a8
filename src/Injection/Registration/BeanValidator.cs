using System.Collections.Concurrent;
using System.Reflection;

namespace Phased.Injection;

/// <summary>
/// Finds what would keep a bean from being built. A host asks at start; without one, the first use of a bean that has a
/// fault reports them all. It repeats the compiler's checks, since only now are all the assemblies known.
/// </summary>
internal sealed class BeanValidator(BeanCatalog catalog, OrdinaryServices services)
{
    private readonly ConcurrentDictionary<BeanModel, bool> _isValid = new();

    public void ThrowIfInvalid(BeanModel bean)
    {
        if (!_isValid.GetOrAdd(bean, static (bean, self) => !self.FaultsOf(bean).Any(), this))
        {
            var lines = FaultsOf(bean).Concat(AllFaults()).Distinct().Select(fault => $"{Environment.NewLine}- {fault}");
            throw new InvalidOperationException($"Phased cannot build {bean}:{string.Concat(lines)}");
        }
    }

    public IEnumerable<string> AllFaults() => catalog.Beans.SelectMany(bean => bean.WithDependencies).Distinct().SelectMany(FaultsOf);

    public string? FaultOf(BeanParameter parameter) => parameter switch
    {
        { Kind: ParameterKind.Service } when !services.CanResolve(parameter.Service) =>
            Messages.Unsatisfied(parameter.Point, catalog.OfType(parameter.Point.Type)),
        { Kind: not ParameterKind.Bean } => null,
        _ when services.Replaces(parameter.Point) => null,
        { Beans: [var bean] } when bean.Wrapping.CanBeGivenAs(parameter.Point.Type, Caller.Outside) => null,
        { Beans: [var bean] } => $"{Messages.Unwrappable(bean, parameter.Point.Type)} It is injected into {parameter.Declaration}.",
        _ => Messages.Ambiguous(parameter.Point, parameter.Beans),
    };

    private static string SkippedFault(MemberInfo member, BeanModel bean) =>
        $"Cannot inject '{member.Name}' of {TypeNames.Of(member.DeclaringType!)} in {bean}: the assembly "
        + $"{member.Module.Assembly.GetName().Name} was built without Phased's generator. Build it with the package's analyzers.";

    private static HashSet<BeanModel> EagerDependencies(BeanModel bean) =>
        bean.Closure(other => other.DependenciesThrough(other.Parameters.Where(p => !p.ClosesCycle)));

    private IEnumerable<string> FaultsOf(BeanModel bean)
    {
        var faults = bean.Parameters.Concat(bean.DisposerParameters).Select(FaultOf).ToList();
        if (bean.Scope > BeanScope.Request)
        {
            faults.AddRange(bean.WithDependents.SelectMany(part => part.Parameters).Select(p => CaptiveFault(p, bean)));
        }

        if (bean.IsInCycle && EagerDependencies(bean).Contains(bean))
        {
            var members = EagerDependencies(bean).Where(other => EagerDependencies(other).Contains(bean)).Select(other => other.ToString());
            faults.Add($"Circular dependency among {string.Join(", ", members.Order(StringComparer.Ordinal))}. "
                + "Inject one of them as an IInstance<T>, or give it a scope and inject its interface.");
        }

        faults.AddRange(bean.Wrapping.Decorators.Select(decorator => decorator.Delegate.Type)
            .Where((type, position) => !bean.Wrapping.CanBeGivenAs(type, Caller.Decorator(position)))
            .Select(type => Messages.Unwrappable(bean, type)));
        if (bean.Definition.Producer is null)
        {
            faults.AddRange(MarkedMembers.InjectedWithoutGenerator(bean.Definition.Class).Select(member => SkippedFault(member, bean)));
        }

        return faults.OfType<string>();
    }

    /// <summary>A captive dependency is one that its holder would keep beyond the end of its scope.</summary>
    private string? CaptiveFault(BeanParameter parameter, BeanModel holder)
    {
        var point = parameter.Point;
        if (services.Lifetimes.IsScoped(parameter))
        {
            return $"{holder} is {holder.Scope}-scoped, so it would keep the scoped service {point} beyond its scope. "
                + "Inject an IInstance<T>, and call Get for each use.";
        }

        var captive = parameter.Beans.FirstOrDefault(bean =>
            bean.Scope != BeanScope.Dependent && bean.Scope < holder.Scope && bean.Definition.ProxyOf(point.Type) is null);
        return captive is null || services.Replaces(point) ? null : Messages.Unproxyable(captive, point, holder.Scope);
    }
}
