using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// Puts a named context into a scope that was made for its event's observers. They get that very instance; a service
/// that the container builds for them gets the scope's own, whose commands go to the named one's transaction.
/// </summary>
internal sealed class Loan(IServiceProvider scope) : IKeyedServiceProvider, IDisposable
{
    public ContextSession? Lender { get; private set; }

    /// <summary>The scope's own context of the lender's class, if it is free to work in the lender's transaction.</summary>
    public static ContextSession? FindBorrower(ContextSession lender, IServiceProvider scope) =>
        lender.Registration.Lifetime == ServiceLifetime.Scoped
        && ContextSession.Find(lender.Registration.Get(scope)) is { } own && own.FindOpen() is null && own.HasDatabaseOf(lender) ? own : null;

    public Loan Begin(ContextSession lender)
    {
        Lender = lender;
        if (lender.FindTransaction() is LocalTransaction transaction)
        {
            FindBorrower(lender, scope)?.Borrowed = transaction;
        }

        return this;
    }

    public object? GetService(Type serviceType) =>
        serviceType.IsSubclassOf(typeof(DbContext)) && serviceType.IsInstanceOfType(Lender?.Context) ? Lender.Context : scope.GetService(serviceType);

    public object? GetKeyedService(Type serviceType, object? serviceKey) => scope.GetKeyedService(serviceType, serviceKey);

    public object GetRequiredKeyedService(Type serviceType, object? serviceKey) => scope.GetRequiredKeyedService(serviceType, serviceKey);

    // Being disposable is what makes the scope list it.
    public void Dispose() => Lender = null;
}
