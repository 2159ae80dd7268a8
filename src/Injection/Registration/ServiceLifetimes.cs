using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Which descriptor of a service collection serves a request.</summary>
internal sealed class ServiceLifetimes(IEnumerable<ServiceDescriptor> services)
{
    private readonly ILookup<(Type, object?), ServiceDescriptor> _all = services.ToLookup(d => (d.ServiceType, d.ServiceKey));

    /// <summary>The registrations of exactly this type and key, of which the last wins.</summary>
    public IEnumerable<ServiceDescriptor> All(Type type, object? key) => _all[(type, key)];

    public ServiceLifetime? Of(Dependency dependency) => Of(dependency.Type, dependency.ServiceKey);

    public ServiceLifetime? Of(Type type, object? key) =>
        (Last(type, key) ?? (type.IsConstructedGenericType ? Last(type.GetGenericTypeDefinition(), key) : null))?.Lifetime;

    public bool IsScoped(BeanParameter parameter) =>
        parameter.Kind == ParameterKind.Service && Of(parameter.Service) == ServiceLifetime.Scoped;

    private ServiceDescriptor? Last(Type type, object? key) =>
        All(type, key).LastOrDefault() ?? (key is null ? null : All(type, KeyedService.AnyKey).LastOrDefault());
}
