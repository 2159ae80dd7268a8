using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>A registration of the application's that Phased has replaced with one that stands around it.</summary>
internal sealed class WrappedService(ServiceDescriptor original, Func<IServiceProvider, object> create)
    : ServiceDescriptor(original.ServiceType, create, original.Lifetime)
{
    /// <summary>Builds what a registration would have built.</summary>
    public static object Build(ServiceDescriptor service, IServiceProvider services) => service switch
    {
        { ImplementationInstance: { } instance } => instance,
        { ImplementationFactory: { } factory } => factory(services),
        _ => ActivatorUtilities.CreateInstance(services, service.ImplementationType!),
    };
}
