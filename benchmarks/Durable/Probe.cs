using System.Data.Common;
using System.Diagnostics;
using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Benchmarks.Durable;

/// <summary>The timestamps of one sample, indexed by order id.</summary>
public sealed class Probe(int count)
{
    private readonly TaskCompletionSource _allHandled = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int _handled;
    private int _duplicates;

    public static Probe Current { get; set; } = new(0);
    public static IInterceptor CommitInterceptor { get; } = new OnCommit();

    public long[] BegunAt { get; } = new long[count];
    public long[] CommittedAt { get; } = new long[count];
    public long[] ReturnedAt { get; } = new long[count];
    public long[] HandledAt { get; } = new long[count];
    public Task AllHandled => _allHandled.Task;
    public int Duplicates => _duplicates;

    /// <summary>The body of every handler.</summary>
    public static void Handled(OrderPlaced e)
    {
        var probe = Current;
        if (Interlocked.CompareExchange(ref probe.HandledAt[e.OrderId], Stopwatch.GetTimestamp(), 0) != 0)
        {
            Interlocked.Increment(ref probe._duplicates);
        }
        else if (Interlocked.Increment(ref probe._handled) == probe.HandledAt.Length)
        {
            probe._allHandled.SetResult();
        }
    }

    private sealed class OnCommit : DbTransactionInterceptor
    {
        public override Task TransactionCommittedAsync(DbTransaction transaction, TransactionEndEventData data, CancellationToken token = default)
        {
            // A workload that takes no timestamps leaves the probe empty.
            if (Current.CommittedAt is [_, ..] committedAt)
            {
                committedAt[((ShopDb)data.Context!).OrderId] = Stopwatch.GetTimestamp();
            }

            return Task.CompletedTask;
        }
    }
}
