using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Puts the outbox into a service collection.</summary>
internal static class OutboxServices
{
    /// <summary>Called once for each registered context, whether or not its model has an outbox.</summary>
    public static void Add(IServiceCollection services, Type contextType)
    {
    }
}
