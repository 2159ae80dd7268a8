using System.Data;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Gives the parameters of a durable observer the connection and the transaction of its unit of work.</summary>
internal sealed class TransactionArguments(IServiceProvider scope, LocalTransaction transaction) : IKeyedServiceProvider
{
    public object? GetService(Type serviceType)
    {
        if (serviceType.IsAssignableTo(typeof(IDbConnection)))
        {
            return Pick(serviceType, transaction.Connection);
        }

        return serviceType.IsAssignableTo(typeof(IDbTransaction)) ? Pick(serviceType, transaction.DbTransaction) : scope.GetService(serviceType);
    }

    public object? GetKeyedService(Type serviceType, object? serviceKey) => scope.GetKeyedService(serviceType, serviceKey);

    public object GetRequiredKeyedService(Type serviceType, object? serviceKey) => scope.GetRequiredKeyedService(serviceType, serviceKey);

    /// <summary>Another connection from the container would write outside the transaction.</summary>
    private static object Pick(Type wanted, object own) => wanted.IsInstanceOfType(own) ? own : throw new InvalidOperationException(
        $"The observer takes a {TypeNames.Of(wanted)}, but its transaction has a {TypeNames.Of(own.GetType())}. " +
        "Take a DbConnection and a DbTransaction instead.");
}
