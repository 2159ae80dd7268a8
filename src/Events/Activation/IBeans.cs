using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>What Phased.Injection tells the bus about observer classes that are beans. Its constructor must not take the bus.</summary>
internal interface IBeans
{
    /// <summary>Whether the class is a bean that is not selected, so that it has no observers.</summary>
    bool IsDisabled(Type observerClass);

    /// <summary>Null if the class is no bean.</summary>
    InstanceSource? InstancesOf(Type observerClass);

    /// <summary>Returns the definition to call in place of a closed one, which may be the same.</summary>
    ObserverDefinition Adapt(ObserverDefinition definition);

    /// <summary>Whether a descriptor stands for beans, so that it gives no other observer's instance.</summary>
    bool Registered(ServiceDescriptor descriptor);

    /// <summary>Called before <see cref="StartupEvent"/>.</summary>
    ValueTask StartAsync(CancellationToken cancellationToken);

    /// <summary>Called after the queues have drained.</summary>
    ValueTask StopAsync();
}
