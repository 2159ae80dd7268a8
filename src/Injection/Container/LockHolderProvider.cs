using Microsoft.Extensions.DependencyInjection;

namespace Phased.Injection;

/// <summary>A scope, as a bean gets it whose async <c>[PostConstruct]</c> method will run under a <see cref="LockHolder"/>.</summary>
internal sealed class LockHolderProvider(IServiceProvider scope) : IKeyedServiceProvider
{
    public object? GetService(Type serviceType) => LockHolder.LookUp(scope, () => scope.GetService(serviceType));

    public object? GetKeyedService(Type serviceType, object? serviceKey) =>
        LockHolder.LookUp(scope, () => scope.GetKeyedService(serviceType, serviceKey));

    public object GetRequiredKeyedService(Type serviceType, object? serviceKey) =>
        LockHolder.LookUp(scope, () => scope.GetRequiredKeyedService(serviceType, serviceKey))!;
}
