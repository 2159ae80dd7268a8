using System.Reflection;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>When a host starts, finds the faults of the beans, and of the services and observers that use them.</summary>
internal sealed class BeanStartupCheck(
    BeanCatalog catalog, OrdinaryServices services, BeanValidator validator, ObserverCatalog observers, Resources resources) : IStartupCheck
{
    private IEnumerable<ObserverDefinition> Observers => observers.All.Where(o => o.IsEnabled).Select(o => o.Definition);

    public IEnumerable<string> FindFaults() => validator.AllFaults()
        .Concat(catalog.Beans.SelectMany(bean => bean.Definition.Methods, TransactionFault))
        .Concat(services.Descriptors.SelectMany(FaultsOf))
        .Concat(Observers.SelectMany(o => o.Dependencies, (o, service) => ParameterFault(new(o.Class.Type, o.MethodName, service))))
        .OfType<string>();

    private static string? OpenRegistrationFault(Type open) => !MarkedMembers.Injected(open).Any() ? null
        : $"{TypeNames.Of(open)} is registered as an open generic service, "
            + "where the container would build it without its injected members. "
            + "Make those parameters of its constructor.";

    private string? TransactionFault(BeanModel bean, BeanMethod method)
    {
        try
        {
            if (method.Bindings.OfType<TransactionalAttribute>().FirstOrDefault() is { } transactional)
            {
                resources.Of(transactional.Context);
            }

            return null;
        }
        catch (InvalidOperationException fault)
        {
            return $"{bean}.{method.Name} is [Transactional]: {fault.Message}";
        }
    }

    /// <summary>An ordinary service may be a bean's class, registered by mistake, or may ask for beans.</summary>
    private IEnumerable<string?> FaultsOf(ServiceDescriptor descriptor) =>
        (descriptor.IsKeyedService ? descriptor.KeyedImplementationType : descriptor.ImplementationType) switch
        {
            null => [],
            { ContainsGenericParameters: true } open => [OpenRegistrationFault(open)],
            var type when catalog.OfClass(type) is { } bean => [RegistrationFault(bean, descriptor)],
            var type when type.GetConstructors() is [var only] => only.GetParameters().Select(p => ConstructorFault(type, p)),
            _ => [],
        };

    private string? RegistrationFault(BeanModel bean, ServiceDescriptor descriptor)
    {
        var point = new InjectionPoint(descriptor.ServiceType);
        var isShadowed = !descriptor.IsKeyedService && BeanDescriptors.IsExported(point.Type)
            && catalog.Resolve(point).Length > 0 && !services.Replaces(point);
        var hasCallbacks = bean.Callbacks.PostConstruct.Length + bean.Callbacks.PreDestroy.Length > 0;
        return isShadowed || (bean.Wrapping.IsEmpty && bean.Injected.Length == 0 && !hasCallbacks && !HasObservers(bean.Definition.Class))
            ? null
            : $"{bean} is a bean, but is also registered as {TypeNames.Of(point.Type)}, where the container would build it without its "
                + "injected members, interceptors, decorators, callbacks and observers. "
                + $"Remove that registration, or make it a factory: sp => sp.GetRequiredService<{bean}>().";
    }

    /// <summary>Whether events go to the bean's own instance, and so not to one that the container builds.</summary>
    private bool HasObservers(Type type) =>
        !services.Replaces(new InjectionPoint(type)) && Observers.Any(o => !o.IsStatic && o.Class.Type == type);

    private string? ConstructorFault(Type type, ParameterInfo parameter)
    {
        if (catalog.OfType(parameter.ParameterType).Length == 0 || !BeanDescriptors.IsExported(parameter.ParameterType))
        {
            return null;
        }

        var keys = parameter.GetCustomAttributes(typeof(FromKeyedServicesAttribute), inherit: false);
        var service = new Dependency(parameter.ParameterType, parameter.Name!)
        {
            Qualifiers = [.. keys.OfType<QualifierAttribute>()],
            IsOptional = parameter.HasDefaultValue,
        };
        var hasOtherKey = keys.Length > service.Qualifiers.Length || parameter.IsDefined(typeof(ServiceKeyAttribute), inherit: false);
        return hasOtherKey ? null : ParameterFault(new(type, member: null, service));
    }

    private string? ParameterFault(BeanPoint parameter) =>
        parameter.Service.Type is { ContainsGenericParameters: false } type && catalog.OfType(type).Length > 0
            ? validator.FaultOf(new BeanParameter(parameter, catalog))
            : null;
}
