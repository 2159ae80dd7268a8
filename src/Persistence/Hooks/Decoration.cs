using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>Puts a hook around one of EF's scoped services.</summary>
internal static class Decoration
{
    /// <param name="services">EF's own services.</param>
    /// <param name="original">The provider's registration.</param>
    /// <param name="around">Makes the hook.</param>
    public static void Decorate<TService>(
        this IServiceCollection services, ServiceDescriptor original, Func<TService, HookedContext, TService> around)
        where TService : class
    {
        var build = WrappedService.BuilderOf(original);
        services.Replace(ServiceDescriptor.Scoped(scope => around((TService)build(scope), scope.GetRequiredService<HookedContext>())));
    }
}
