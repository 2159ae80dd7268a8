namespace Phased;

/// <summary>More ways to use <see cref="ITransactions"/>.</summary>
public static class TransactionsExtensions
{
    /// <summary>
    /// Begins a unit of work that the caller ends, or joins the current one as <see cref="Propagation.Required"/> does. Events
    /// that are fired in the calling scope or async flow join it. Disposing it without a commit rolls back.
    /// </summary>
    /// <param name="transactions">The units of work of a scope, perhaps narrowed with <c>For</c>.</param>
    /// <param name="cancellationToken">Cancels the begin.</param>
    /// <exception cref="NotSupportedException"><paramref name="transactions"/> is not Phased's own.</exception>
    public static Task<ExplicitTransaction> BeginAsync(this ITransactions transactions, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(transactions);
        if (transactions is not ScopeTransactions own)
        {
            throw new NotSupportedException(
                $"BeginAsync needs the ITransactions that AddEvents registers, but got a {TypeNames.Of(transactions.GetType())}, " +
                "which no event could join. Use the registered one, or RunAsync.");
        }

        // Not async itself, so that the transaction is in the caller's flow.
        return own.BeginAsync(cancellationToken);
    }
}
