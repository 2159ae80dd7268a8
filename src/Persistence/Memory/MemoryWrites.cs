using System.Linq.Expressions;
using Microsoft.EntityFrameworkCore.Query;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.EntityFrameworkCore.Update;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>Stands around the provider's <see cref="IDatabase"/>, and passes each save through the <see cref="IMemoryDatabase"/>.</summary>
internal sealed class MemoryWrites(IDatabase provider, IMemoryDatabase memory, DatabaseDependencies dependencies) : Database(dependencies)
{
    /// <param name="services">EF's own services. A context whose database is not in memory keeps the provider's own service.</param>
    /// <param name="databases">The provider's registration of its <see cref="IDatabase"/>.</param>
    public static void AddTo(IServiceCollection services, ServiceDescriptor databases) =>
        services.Replace(ServiceDescriptor.Scoped(scope => Around((IDatabase)WrappedService.Build(databases, scope), scope)));

    public override int SaveChanges(IList<IUpdateEntry> entries) => memory.WriteAsync(entries, provider, Execution.Synchronous).Finish();

    public override Task<int> SaveChangesAsync(IList<IUpdateEntry> entries, CancellationToken cancellationToken = default) =>
        memory.WriteAsync(entries, provider, Execution.Asynchronous(cancellationToken)).AsTask();

    public override Func<QueryContext, TResult> CompileQuery<TResult>(Expression query, bool async) =>
        provider.CompileQuery<TResult>(query, async);

    private static IDatabase Around(IDatabase provider, IServiceProvider scope) => scope.GetService<IMemoryDatabase>() is { } memory
        ? new MemoryWrites(provider, memory, scope.GetRequiredService<DatabaseDependencies>())
        : provider;
}
