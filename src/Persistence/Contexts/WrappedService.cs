using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>A registration of the application's that Phased has replaced with one that stands around it.</summary>
internal sealed class WrappedService(Type serviceType, Func<IServiceProvider, object> create, ServiceLifetime lifetime)
    : ServiceDescriptor(serviceType, create, lifetime);
