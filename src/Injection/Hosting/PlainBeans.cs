using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Finds the beans that the container, left to itself, would build and end exactly as the injector would.</summary>
internal sealed class PlainBeans(BeanCatalog catalog, IServiceCollection services)
{
    private readonly ServiceLifetimes _services = new(services);
    private readonly Dictionary<Bean, bool> _known = [];

    public bool Contains(Bean bean)
    {
        if (!_known.TryGetValue(bean, out var isPlain))
        {
            _known[bean] = isPlain = bean.Definition.Plain is not null
                && bean.Scope is BeanScope.Dependent or BeanScope.Request or BeanScope.Application
                && bean.Wrapping.IsEmpty
                && !bean.Reach.Contains(bean)
                && !bean.Activates
                && (bean.Scope == BeanScope.Dependent || !catalog.LookedUp.Contains(bean))
                && bean.Wires.All(IsPlain)
                && (bean.Scope != BeanScope.Application || !bean.Parts.SelectMany(part => part.Wires).Any(_services.IsScoped));
        }

        return isPlain;
    }

    /// <summary>Lets the container close a generic bean for a type that no code mentions, if nothing would be lost by that.</summary>
    public IEnumerable<ServiceDescriptor> OpenDescriptors(BeanDefinition definition)
    {
        if (definition is not { Plain: { } plain, Role: BeanRole.Bean, Qualifiers: [] })
        {
            yield break;
        }

        var others = catalog.OpenDefinitions.Where(other => other != definition).SelectMany(OpenBeans.PatternsOf).Where(t => t.IsGenericType).ToList();
        foreach (var pattern in OpenBeans.PatternsOf(definition).Where(p => p.IsGenericType && p.GetGenericArguments().SequenceEqual(definition.Template!.GetGenericArguments())))
        {
            var open = pattern.GetGenericTypeDefinition();
            if (open.Namespace?.StartsWith(nameof(System), StringComparison.Ordinal) != true && !others.Exists(other => other.GetGenericTypeDefinition() == open))
            {
                yield return new ServiceDescriptor(open, plain, ServiceLifetime.Transient);
            }
        }
    }

    // A service that is not registered yet is left to the injector, whose message names the parameter and every other fault.
    private bool IsPlain(Wire wire) => wire.Parameter.Service.Qualifiers.Length <= 1 && wire switch
    {
        { Kind: WireKind.Service } => _services.Of(wire.Parameter.Service) is not null,
        { Kind: WireKind.Bean, Beans: [var bean] } => Exposure.IsExposed(wire.Point.Type)
            && (!wire.Point.Type.IsGenericType || catalog.Beans.Contains(bean) || catalog.MentionedTypes.Contains(wire.Point.Type))
            && bean.Definition.Types.Contains(wire.Point.Type)
            && wire.Parameter.Service.Qualifiers.All(bean.Definition.Qualifiers.Contains)
            && (bean.Scope == BeanScope.Dependent ? Contains(bean) : bean.Scope is BeanScope.Request or BeanScope.Application && !bean.MayBeDisposable && !bean.Reach.Contains(bean)),
        _ => false,
    };
}
