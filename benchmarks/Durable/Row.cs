using System.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Npgsql;

namespace Benchmarks.Durable;

/// <summary>The costs are those of one transaction.</summary>
internal sealed record Sample(
    Probe Probe, double HandledPerSecond, double SettledPerSecond, double CpuMicroseconds, double Bytes, double Commits, double WalBytes);

/// <summary>Measures one contestant, and checks that it did the work.</summary>
internal sealed class Row(Contestant contestant, IHost host, ScratchDatabase database)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    public Contestant Contestant => contestant;

    public List<Sample> Busy { get; } = [];

    public List<Sample> Idle { get; } = [];

    public double HandledPerSecond => Median(s => s.HandledPerSecond);

    public double Median(Func<Sample, double> value) => Busy.Select(value).Order().ElementAt(Busy.Count / 2);

    public Task StopAsync() => host.StopAsync();

    /// <summary>A commit that the database refuses must leave no event row and call no handler.</summary>
    public async Task CheckAtomicAsync()
    {
        await database.ExecuteAsync("""
            insert into shop.orders values (1, 'taken', 0);
            alter table shop.orders add constraint fails_at_commit unique ("Customer") deferrable initially deferred
            """);
        var probe = Probe.Current = new Probe(1);
        try
        {
            await PlaceAsync(new Order(0, "taken", 0));
            throw new InvalidOperationException($"{contestant.Name} did not report the failed commit.");
        }
        catch (Exception e) when (e.GetBaseException() is PostgresException { ConstraintName: "fails_at_commit" })
        {
            await Task.Delay(300); // Time for a leaked event to show.
        }

        var leaked = probe.AllHandled.IsCompleted;
        foreach (var table in contestant.Tables)
        {
            leaked |= await database.ScalarAsync<bool>($"select exists (select from {table})");
        }

        if (leaked)
        {
            throw new InvalidOperationException($"{contestant.Name} published outside the business transaction.");
        }

        await database.ExecuteAsync("alter table shop.orders drop constraint fails_at_commit; truncate shop.orders");
    }

    public async Task<Sample> SampleAsync(int writers, int count, int pauseMs)
    {
        await database.ExecuteAsync($"truncate {string.Join(',', ["shop.orders", .. contestant.Tables])}");
        GC.Collect();
        var probe = Probe.Current = new Probe(count);
        var before = await CountersAsync();
        var next = -1;
        var clock = Stopwatch.StartNew();

        await Task.WhenAll(Enumerable.Range(0, writers).Select(_ => Task.Run(async () =>
        {
            for (int id; (id = Interlocked.Increment(ref next)) < count;)
            {
                probe.BegunAt[id] = Stopwatch.GetTimestamp();
                await PlaceAsync(new Order(id, "customer-42", 99.5m));
                probe.ReturnedAt[id] = Stopwatch.GetTimestamp();
                await Task.Delay(pauseMs);
            }
        })));
        if (contestant.PendingSql is not null)
        {
            await probe.AllHandled.WaitAsync(Patience);
        }

        var handled = clock.Elapsed;
        while (contestant.PendingSql is not null && await database.ScalarAsync<bool>(contestant.PendingSql))
        {
            if (clock.Elapsed - handled > Patience)
            {
                throw new TimeoutException($"{contestant.Name} did not settle.");
            }

            await Task.Delay(2);
        }

        var settled = clock.Elapsed;
        var after = await CountersAsync();
        if (probe.Duplicates > 0 || await database.ScalarAsync<long>("select count(*) from shop.orders") != count)
        {
            throw new InvalidOperationException($"{contestant.Name} lost an order or handled an event twice.");
        }

        return new Sample(probe, count / handled.TotalSeconds, count / settled.TotalSeconds, (after.Cpu - before.Cpu) / count,
            (after.Bytes - before.Bytes) / count, (after.Xid - before.Xid) / count, (after.Wal - before.Wal) / count);
    }

    private async Task PlaceAsync(Order order)
    {
        await using var scope = host.Services.CreateAsyncScope();
        await contestant.PlaceOrderAsync(scope.ServiceProvider, order);
    }

    // The last two count for the whole server, so nothing else should use it during a run.
    private async Task<(double Cpu, double Bytes, double Xid, double Wal)> CountersAsync() => (
        Environment.CpuUsage.TotalTime.TotalMicroseconds,
        GC.GetTotalAllocatedBytes(precise: true),
        await database.ScalarAsync<double>("select pg_snapshot_xmax(pg_current_snapshot())::text::float8"),
        await database.ScalarAsync<double>("select (pg_current_wal_insert_lsn() - '0/0')::float8"));
}
