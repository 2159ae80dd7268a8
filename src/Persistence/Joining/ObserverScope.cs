using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// A scope that was made for an event's observers, with the event's context in it. They get that very instance; a service
/// that the container builds for them gets the scope's own, whose commands go to the transaction of the event's.
/// </summary>
internal sealed class ObserverScope(IServiceProvider scope, HookedContext lender) : IKeyedServiceProvider
{
    public static ObserverScope Open(IServiceProvider scope, HookedContext lender)
    {
        scope.GetRequiredService<ScopeContexts>().Lender = lender;
        if (lender.FindTransaction() is LocalTransaction transaction && FindBorrower(scope, lender) is { } borrower)
        {
            borrower.Borrowed = transaction;
        }

        return new ObserverScope(scope, lender);
    }

    /// <summary>A scope's own context of the lender's class, if it is free to work in the lender's transaction.</summary>
    public static HookedContext? FindBorrower(IServiceProvider scope, HookedContext lender)
    {
        if (lender.Registration.Lifetime != ServiceLifetime.Scoped)
        {
            return null;
        }

        var own = HookedContext.Find(lender.Registration.Get(scope));
        return own is not null && own.FindOpen() is null && own.HasDatabaseOf(lender) ? own : null;
    }

    public object? GetService(Type serviceType) =>
        serviceType.IsSubclassOf(typeof(DbContext)) && serviceType.IsInstanceOfType(lender.Db)
            ? lender.Db
            : scope.GetService(serviceType);

    public object? GetKeyedService(Type serviceType, object? serviceKey) => scope.GetKeyedService(serviceType, serviceKey);

    public object GetRequiredKeyedService(Type serviceType, object? serviceKey) =>
        scope.GetRequiredKeyedService(serviceType, serviceKey);
}
