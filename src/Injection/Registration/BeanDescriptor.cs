using Microsoft.Extensions.DependencyInjection;

namespace Phased.Injection;

/// <summary>
/// The registration of a bean. The injector knows it again by reference, and its class tells <c>AddPersistence</c> not to
/// replace it with a wrapper.
/// </summary>
internal sealed class BeanDescriptor : ServiceDescriptor
{
    public BeanDescriptor(Type type, Func<IServiceProvider, object?> factory, ServiceLifetime lifetime)
        : base(type, factory!, lifetime)
    {
    }

    public BeanDescriptor(
        Type type,
        object? key,
        [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors)] Type implementation,
        ServiceLifetime lifetime)
        : base(type, key, implementation, lifetime)
    {
    }
}
