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

/// <summary>Makes the next write or commit fail.</summary>
public interface IFaults
{
    /// <summary><see cref="Fault.None"/> takes back a fault that has not happened.</summary>
    void Plan(Fault fault);
}

/// <summary>Throws in a context's interceptor.</summary>
public sealed class ThrownFaults : DbTransactionInterceptor, IDbCommandInterceptor, IFaults
{
    private Fault _next;

    public void Plan(Fault fault) => _next = fault;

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
        if (_next == moment)
        {
            _next = Fault.None;
            throw new TransientException();
        }
    }
}

/// <summary>Cuts the connection, at each point of a round trip in turn.</summary>
public sealed class NetworkFaults(Relay relay) : IFaults
{
    private int _planned;

    public static Cut[] Cuts { get; } = [Cut.BeforeRequest, Cut.BeforeReply, Cut.InRequest, Cut.InReply];

    public void Plan(Fault fault)
    {
        if (fault == Fault.None)
        {
            relay.CancelCut();
            return;
        }

        relay.CutNext(Cuts[_planned++ % Cuts.Length], fault == Fault.AtCommit ? Relay.IsCommit : IsWrite);
    }

    private static bool IsWrite(string request) =>
        request.Contains("items", StringComparison.Ordinal) && !request.Contains("FROM items AS", StringComparison.Ordinal);
}

public sealed class RetryingStrategy(ExecutionStrategyDependencies dependencies) : ExecutionStrategy(dependencies, maxRetryCount: 2, TimeSpan.Zero)
{
    protected override bool ShouldRetryOn(Exception exception) => exception is TransientException or DbException { IsTransient: true };
}
