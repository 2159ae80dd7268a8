using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>Puts Phased's subclasses in the place of EF's internal services.</summary>
internal static class InternalServices
{
    public static void AddTo(IServiceCollection services)
    {
        services.Replace(ServiceDescriptor.Scoped<IStateManager, HookedStateManager>());
        services.Replace(ServiceDescriptor.Scoped<IInterceptors, PostponingInterceptors>());
        services.AddScoped(scope => (IChangeTracking)scope.GetRequiredService<IStateManager>());
        OutboxModelSource.AddTo(services);
    }

    /// <summary>
    /// Returns false if something else has replaced the state manager. Without the interceptors, Phased works with a
    /// warning.
    /// </summary>
    public static bool Check(HookedContext context)
    {
        if (context.EfServices.GetService<IInterceptors>() is not PostponingInterceptors
            && context.Registry.IsFirstWarningOf((context.Registration, typeof(IInterceptors))))
        {
            context.Core.Log.InterceptorsReplaced(context.Name);
        }

        return context.EfServices.GetService<IStateManager>() is HookedStateManager;
    }
}
