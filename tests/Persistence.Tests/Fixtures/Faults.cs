using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Persistence.Tests;

public sealed class TransientException() : Exception("A failure that a retry mends.");

/// <summary>Makes the next so many writes or commits fail.</summary>
public sealed class Faults : DbTransactionInterceptor, IDbCommandInterceptor
{
    public int Writes { get; set; }

    public int BeforeCommit { get; set; }

    public int AfterCommit { get; set; }

    /// <summary>Adds these faults, and a strategy that retries them.</summary>
    public void Retrying(DbContextOptionsBuilder options, TestDatabase database) =>
        database.UseStrategy(options.AddInterceptors(this), dependencies => new Retry(dependencies));

    public DbCommand CommandInitialized(CommandEndEventData eventData, DbCommand result) =>
        eventData.CommandSource == CommandSource.SaveChanges && Writes-- > 0 ? throw new TransientException() : result;

    public override InterceptionResult TransactionCommitting(DbTransaction transaction, TransactionEventData eventData, InterceptionResult result) =>
        BeforeCommit-- > 0 ? throw new TransientException() : result;

    public override ValueTask<InterceptionResult> TransactionCommittingAsync(
        DbTransaction transaction, TransactionEventData eventData, InterceptionResult result, CancellationToken cancellationToken = default) =>
        new(TransactionCommitting(transaction, eventData, result));

    public override Task TransactionCommittedAsync(DbTransaction transaction, TransactionEndEventData eventData, CancellationToken cancellationToken = default) =>
        AfterCommit-- > 0 ? throw new TransientException() : Task.CompletedTask;

    private sealed class Retry(ExecutionStrategyDependencies dependencies) : ExecutionStrategy(dependencies, 3, TimeSpan.Zero)
    {
        protected override bool ShouldRetryOn(Exception exception) => exception is TransientException;
    }
}
