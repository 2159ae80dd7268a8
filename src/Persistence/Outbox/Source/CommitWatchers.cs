using System.Collections.Concurrent;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Finds code of the application that may count on coming between a save's command and its commit.</summary>
internal static class CommitWatchers
{
    private static readonly string[] BeforeTheCommit =
    [
        nameof(IDbTransactionInterceptor.TransactionStarting),
        nameof(IDbTransactionInterceptor.TransactionStarted),
        nameof(IDbTransactionInterceptor.TransactionCommitting),
    ];

    private static readonly ConcurrentDictionary<Type, bool> Interceptors = new();

    /// <summary>Whether the context has such an interceptor, or a wrapper around its connection.</summary>
    public static bool Exist(HookedContext context)
    {
        var ofOptions = context.EfServices.GetRequiredService<IDbContextOptions>().FindExtension<CoreOptionsExtension>()?.Interceptors ?? [];
        var all = ofOptions.Concat(context.EfServices.GetServices<IInterceptor>());
        return !DatabaseBehavior.IsKnownDriver(context.DbConnection) || all.Any(static each => Interceptors.GetOrAdd(each.GetType(), MayInterfere));
    }

    /// <summary>One of connections may switch to a role that lacks the rights for what is added to the command.</summary>
    private static bool MayInterfere(Type interceptor) =>
        interceptor.Assembly != typeof(CommitWatchers).Assembly
        && (interceptor.IsAssignableTo(typeof(IDbCommandInterceptor))
            || interceptor.IsAssignableTo(typeof(IDbConnectionInterceptor))
            || WatchesTransactions(interceptor));

    private static bool WatchesTransactions(Type interceptor)
    {
        if (!interceptor.IsAssignableTo(typeof(IDbTransactionInterceptor)))
        {
            return false;
        }

        var map = interceptor.GetInterfaceMap(typeof(IDbTransactionInterceptor));
        return map.InterfaceMethods.Zip(map.TargetMethods).Any(static method =>
            method.Second.DeclaringType!.Assembly != typeof(DbTransactionInterceptor).Assembly
            && Array.Exists(BeforeTheCommit, name => method.First.Name.StartsWith(name, StringComparison.Ordinal)));
    }
}
