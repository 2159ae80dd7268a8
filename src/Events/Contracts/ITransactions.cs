using System.Data.Common;

namespace Phased;

/// <summary>Runs units of work: begin, run, save, commit. Events fired in one join its transaction.</summary>
public interface ITransactions
{
    /// <summary>The transaction that work would join now, or null if there is none.</summary>
    ICurrentTransaction? Current { get; }

    /// <summary>Runs <paramref name="work"/> as a unit of work. An exception rolls it back, or dooms a joined one.</summary>
    /// <param name="work">Gets the services to work with. A retrying execution strategy may call it again.</param>
    /// <param name="propagation">What to do about a current transaction.</param>
    /// <param name="cancellationToken">Given to <paramref name="work"/> and to the database.</param>
    /// <exception cref="InvalidOperationException">The propagation is not met, or the transaction was doomed.</exception>
    Task RunAsync(
        Func<IServiceProvider, CancellationToken, Task> work,
        Propagation propagation = Propagation.Required,
        CancellationToken cancellationToken = default);

    /// <summary>Runs <paramref name="work"/> as a unit of work, and returns its result.</summary>
    /// <typeparam name="TResult">The type of the result.</typeparam>
    /// <param name="work">Gets the services to work with. A retrying execution strategy may call it again.</param>
    /// <param name="propagation">What to do about a current transaction.</param>
    /// <param name="cancellationToken">Given to <paramref name="work"/> and to the database.</param>
    /// <exception cref="InvalidOperationException">The propagation is not met, or the transaction was doomed.</exception>
    Task<TResult> RunAsync<TResult>(
        Func<IServiceProvider, CancellationToken, Task<TResult>> work,
        Propagation propagation = Propagation.Required,
        CancellationToken cancellationToken = default);

    /// <summary>Returns units of work that run on one connection, for plain ADO.NET or Dapper.</summary>
    /// <param name="connection">If it is closed, it is opened for each unit of work and closed after it.</param>
    ITransactions For(DbConnection connection);
}
