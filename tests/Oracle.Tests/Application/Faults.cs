using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Oracle.Tests;

public sealed class TransientException() : Exception("A failure that a retry mends.");

public enum Fault
{
    None,
    AtWrite,
    AtCommit,
}

/// <summary>Makes the next write or commit of a context fail.</summary>
public sealed class Faults : DbTransactionInterceptor, IDbCommandInterceptor
{
    public Fault Next { get; set; }

    public DbCommand CommandInitialized(CommandEndEventData eventData, DbCommand result)
    {
        if (eventData.CommandSource == CommandSource.SaveChanges)
        {
            ThrowIfNext(Fault.AtWrite);
        }

        return result;
    }

    public override InterceptionResult TransactionCommitting(DbTransaction transaction, TransactionEventData eventData, InterceptionResult result)
    {
        ThrowIfNext(Fault.AtCommit);
        return result;
    }

    public override ValueTask<InterceptionResult> TransactionCommittingAsync(
        DbTransaction transaction, TransactionEventData eventData, InterceptionResult result, CancellationToken cancellationToken = default) =>
        new(TransactionCommitting(transaction, eventData, result));

    private void ThrowIfNext(Fault moment)
    {
        if (Next == moment)
        {
            Next = Fault.None;
            throw new TransientException();
        }
    }
}

public sealed class RetryingStrategy(ExecutionStrategyDependencies dependencies) : ExecutionStrategy(dependencies, maxRetryCount: 2, TimeSpan.Zero)
{
    protected override bool ShouldRetryOn(Exception exception) => exception is TransientException;
}
