using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>A registration of the application's that Phased has replaced with one that stands around it.</summary>
internal sealed class WrappedService(ServiceDescriptor original, Func<IServiceProvider, object> create)
    : ServiceDescriptor(original.ServiceType, create, original.Lifetime)
{
    /// <summary>Returns what builds as a registration would. It is quicker than <see cref="Build"/> where that is done often.</summary>
    public static Func<IServiceProvider, object> BuilderOf(ServiceDescriptor service)
    {
        // Among several constructors, the choice depends on which services there are.
        if (service.ImplementationType is not { IsAbstract: false } type || type.GetConstructors() is not [_])
        {
            return services => Build(service, services);
        }

        var factory = new Lazy<ObjectFactory>(() => ActivatorUtilities.CreateFactory(type, []));
        return services => factory.Value(services, arguments: null);
    }

    /// <summary>Builds what a registration would have built.</summary>
    public static object Build(ServiceDescriptor service, IServiceProvider services) => service switch
    {
        { ImplementationInstance: { } instance } => instance,
        { ImplementationFactory: { } factory } => factory(services),
        _ => ActivatorUtilities.CreateInstance(services, service.ImplementationType!),
    };
}
