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
            _known[bean] = isPlain = bean.Scope is BeanScope.Dependent or BeanScope.Request or BeanScope.Application
                && !bean.Reach.Contains(bean)
                && (bean.Definition.Plain is not null || IsPlainProducer(bean))
                && bean.Wrapping.IsEmpty
                && !bean.Activates
                && (bean.Scope == BeanScope.Dependent || !(catalog.LookedUp.Contains(bean) || bean.StartsAsync))
                && bean.Wires.All(IsPlain)
                && (bean.Scope != BeanScope.Application || !bean.Parts.SelectMany(part => part.Wires).Any(_services.IsScoped));
        }

        return isPlain;
    }

    /// <summary>Registers a plain bean as one would by hand.</summary>
    public static ServiceDescriptor Describe(Bean bean, Type type, object? key, ServiceLifetime lifetime)
    {
        if (bean.Definition.Plain is { } plain)
        {
            return new(type, key, plain, lifetime);
        }

        var (producer, wires) = (bean.Definition.Creation, bean.Wires);
        return Exposure.Factory(type, key, lifetime, scope =>
        {
            var arguments = wires.Length == 0 ? [] : new object?[wires.Length];
            for (var i = 0; i < wires.Length; i++)
            {
                arguments[i] = wires[i].Resolve(scope);
            }

            return bean.CheckProduct(producer.Invoke(producer.IsStatic ? null : scope.GetRequiredService(bean.Definition.Class), arguments).Result);
        });
    }

    /// <summary>Whether the container, asked for a parameter, gives a plain bean that has no end.</summary>
    public bool Serves(Wire wire) => wire is { Kind: WireKind.Bean, Beans: [var bean] } && IsPlain(wire) && Contains(bean) && !bean.Parts.Any(part => part.MayBeDisposable);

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

    // The container disposes what a factory returns, and tells a producer nothing of the parameter that asked.
    private bool IsPlainProducer(Bean bean) => bean.Definition is { Producer: not null, Disposer: null, Creation: { Method: null } producer }
        && (!bean.MayBeDisposable || (bean is { Scope: BeanScope.Dependent, Definition.IsMethod: true } && !bean.MayPassOn))
        && (producer.IsStatic || IsPlainReceiver(bean.Declaring!, bean.Scope));

    private bool IsPlainReceiver(Bean declaring, BeanScope scope) =>
        (declaring.Scope == BeanScope.Application || (declaring.Scope == BeanScope.Dependent && scope != BeanScope.Application && !declaring.MayUseRequest))
        && Contains(declaring)
        && !declaring.Parts.Any(part => part.MayBeDisposable)
        && catalog.Resolve(new InjectionPoint(declaring.Definition.Class, [], parameter: null)).SequenceEqual([declaring]);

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
