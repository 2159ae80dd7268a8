using System.Data.Common;

namespace Phased;

/// <summary>The <see cref="ITransactions"/> of one scope.</summary>
/// <param name="services">The scope that built it, or the root provider.</param>
/// <param name="runner">Runs the units of work.</param>
/// <param name="resources">Finds what they run on.</param>
/// <param name="explicitWork">Runs those that the caller ends.</param>
internal sealed class ScopeTransactions(IServiceProvider services, WorkRunner runner, Resources resources, ExplicitWork.Factory explicitWork)
    : IResourceTransactions
{
    public ICurrentTransaction? Current => runner.FindCurrent(services, Picked);

    private ITransactionResource Resource => Picked ?? resources.Of(contextType: null);

    /// <summary>What was picked with <c>For</c>, if anything.</summary>
    private ITransactionResource? Picked { get; init; }

    public Task RunAsync(
        Func<IServiceProvider, CancellationToken, Task> work,
        Propagation propagation = Propagation.Required,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(work);
        ValueTask Body(IServiceProvider scope, CancellationToken token) => new(work(scope, token));
        return runner.RunAsync(services, Resource, propagation, Body, Execution.Asynchronous(cancellationToken)).AsTask();
    }

    public async Task<TResult> RunAsync<TResult>(
        Func<IServiceProvider, CancellationToken, Task<TResult>> work,
        Propagation propagation = Propagation.Required,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(work);
        TResult result = default!;
        async Task Keep(IServiceProvider scope, CancellationToken token) => result = await work(scope, token).ConfigureAwait(false);
        await RunAsync(Keep, propagation, cancellationToken).ConfigureAwait(false);
        return result;
    }

    public Task<ExplicitTransaction> BeginAsync(CancellationToken cancellationToken) =>
        explicitWork.Create().BeginAsync(services, Resource, cancellationToken);

    public ITransactions For(DbConnection connection)
    {
        ArgumentNullException.ThrowIfNull(connection);
        return new ScopeTransactions(services, runner, resources, explicitWork) { Picked = resources.On(connection) };
    }

    public ITransactions For(Type? resourceType) =>
        new ScopeTransactions(services, runner, resources, explicitWork) { Picked = resources.Of(resourceType) };
}
