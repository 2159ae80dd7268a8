using System.Data.Common;

namespace Phased;

/// <summary>The <see cref="ITransactions"/> of one scope.</summary>
/// <param name="bus">The bus.</param>
/// <param name="services">The scope that built it, or the root provider.</param>
/// <param name="resource">What was picked with <c>For</c>, if anything.</param>
internal sealed class ScopeTransactions(Bus bus, IServiceProvider services, ITransactionResource? resource) : ITransactions
{
    public ICurrentTransaction? Current => bus.Work.FindCurrent(services, resource);

    private ITransactionResource Resource => resource ?? bus.Work.ResourceFor(contextType: null);

    public Task RunAsync(
        Func<IServiceProvider, CancellationToken, Task> work, Propagation propagation = Propagation.Required, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(work);
        return bus.Work.RunAsync(services, Resource, propagation, (scope, token) => new(work(scope, token)), async: true, cancellationToken).AsTask();
    }

    public async Task<TResult> RunAsync<TResult>(
        Func<IServiceProvider, CancellationToken, Task<TResult>> work, Propagation propagation = Propagation.Required, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(work);
        TResult result = default!;
        async Task Keep(IServiceProvider scope, CancellationToken token) => result = await work(scope, token).ConfigureAwait(false);
        await RunAsync(Keep, propagation, cancellationToken).ConfigureAwait(false);
        return result;
    }

    public ITransactions For(DbConnection connection)
    {
        ArgumentNullException.ThrowIfNull(connection);
        return new ScopeTransactions(bus, services, new ConnectionResource(bus, connection));
    }

    public ITransactions For(Type contextType) => new ScopeTransactions(bus, services, bus.Work.ResourceFor(contextType));
}
