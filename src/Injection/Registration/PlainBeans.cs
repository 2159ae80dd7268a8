using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Finds the beans that the container, left to itself, would build and end exactly as the injector would.</summary>
internal sealed class PlainBeans(BeanCatalog catalog, IServiceCollection services)
{
    private readonly ServiceLifetimes _services = new(services);
    private readonly Dictionary<BeanModel, bool> _known = [];

    public bool Contains(BeanModel bean)
    {
        if (!_known.TryGetValue(bean, out var isPlain))
        {
            _known[bean] = isPlain = bean.Scope is BeanScope.Dependent or BeanScope.Request or BeanScope.Application
                && !bean.IsInCycle
                && (PlainClassOf(bean.Definition) is not null || IsPlainProducer(bean))
                && bean.Wrapping.IsEmpty
                && !bean.ActivatesRequest
                && (bean.Scope == BeanScope.Dependent || !(catalog.LookedUp.Contains(bean) || bean.StartsAsync))
                && bean.Parameters.All(IsPlain)
                && (bean.Scope != BeanScope.Application || !bean.WithDependents.Any(part => part.Parameters.Any(_services.IsScoped)));
        }

        return isPlain;
    }

    /// <summary>Registers a plain bean as one would by hand.</summary>
    public static ServiceDescriptor Describe(BeanModel bean, Type type, object? key, ServiceLifetime lifetime)
    {
        if (bean.Definition.Plain is { } plain)
        {
            return new BeanDescriptor(type, key, plain, lifetime);
        }

        var (producer, parameters) = (bean.Definition.Creation, bean.Parameters);
        return BeanDescriptors.Factory(type, key, lifetime, scope =>
        {
            var arguments = parameters.Length == 0 ? [] : new object?[parameters.Length];
            for (var i = 0; i < parameters.Length; i++)
            {
                arguments[i] = parameters[i].Resolve(scope);
            }

            var receiver = producer.IsStatic ? null : scope.GetRequiredService(bean.Definition.Class);
            return bean.CheckProduct(producer.Invoke(receiver, arguments).Result);
        });
    }

    /// <summary>Whether the container, asked for a parameter, gives a plain bean that has no end.</summary>
    public bool Serves(BeanParameter parameter) =>
        parameter is { Kind: ParameterKind.Bean, Beans: [var bean] } && IsPlain(parameter) && IsPlainWithoutEnd(bean);

    /// <summary>Lets the container close a generic bean for a type that no code mentions, if nothing would be lost by that.</summary>
    public IEnumerable<ServiceDescriptor> OpenDescriptors(BeanDefinition definition)
    {
        if (definition is not { Role: BeanRole.Bean, Qualifiers: [] } || PlainClassOf(definition) is not { } plain)
        {
            return [];
        }

        var ofOthers = catalog.OpenDefinitions.Where(other => other != definition).SelectMany(OpenBeans.PatternsOf)
            .Where(type => type.IsGenericType)
            .Select(type => type.GetGenericTypeDefinition());
        return OpenBeans.PatternsOf(definition)
            .Where(type => type.IsGenericType && type.GetGenericArguments().SequenceEqual(definition.Template!.GetGenericArguments()))
            .Select(type => type.GetGenericTypeDefinition())
            .Where(open => open.Namespace?.StartsWith(nameof(System), StringComparison.Ordinal) != true && !ofOthers.Contains(open))
            .Where(open => !catalog.LeavesToService(definition, open))
            .Select(open => new ServiceDescriptor(open, plain, ServiceLifetime.Transient));
    }

    [return: DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors)]
    private static Type? PlainClassOf(BeanDefinition definition) =>
        definition.Plain is { } plain && !MarkedMembers.AnyWithoutGenerator(plain) ? plain : null;

    private bool IsPlainWithoutEnd(BeanModel bean) => Contains(bean) && !bean.WithDependents.Any(part => part.MayBeDisposable);

    // The container disposes what a factory returns, and tells a producer nothing of the parameter that asked.
    private bool IsPlainProducer(BeanModel bean) =>
        bean.Definition is { Producer: not null, Disposer: null, Creation: { Method: null } producer }
        && (!bean.MayBeDisposable || (bean is { Scope: BeanScope.Dependent, Definition.IsMethod: true } && !bean.MayReturnDependency))
        && (producer.IsStatic || IsPlainReceiver(bean.Declaring!, bean.Scope));

    private bool IsPlainReceiver(BeanModel declaring, BeanScope scope) =>
        (declaring.Scope == BeanScope.Application
            || (declaring.Scope == BeanScope.Dependent && scope != BeanScope.Application && !declaring.MayUseRequest))
        && IsPlainWithoutEnd(declaring)
        && catalog.Resolve(new InjectionPoint(declaring.Definition.Class)).SequenceEqual([declaring]);

    // A service that is not registered yet is left to the injector, whose message names the parameter and every other fault.
    private bool IsPlain(BeanParameter parameter) => parameter.Service.Qualifiers.Length <= 1 && parameter switch
    {
        { Kind: ParameterKind.Service } => _services.Of(parameter.Service) is not null,
        { Kind: ParameterKind.Bean, Beans: [var bean], Point.Type: var type } => BeanDescriptors.IsExported(type)
            && (!type.IsGenericType || catalog.Beans.Contains(bean) || catalog.MentionedTypes.Contains(type))
            && bean.Definition.Types.Contains(type)
            && parameter.Service.Qualifiers.All(bean.Definition.Qualifiers.Contains)
            && (bean.Scope == BeanScope.Dependent
                ? Contains(bean)
                : bean is { Scope: BeanScope.Request or BeanScope.Application, MayBeDisposable: false, IsInCycle: false }),
        _ => false,
    };
}
