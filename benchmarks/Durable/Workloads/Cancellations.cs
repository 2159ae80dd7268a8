using Benchmarks.Durable.Contestants;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;

namespace Benchmarks.Durable.Workloads;

public sealed record PaymentOverdue(string ScheduleKey, DateTimeOffset DueAt) : ICancellableEvent;

/// <summary>Cancels scheduled events, each in a transaction of its own, while many others wait.</summary>
internal sealed class Cancellations(ScratchDatabase database, IHost host, int scheduled) : IAsyncDisposable
{
    private const int PerSample = 200;

    /// <summary>The rows that stay. They are the first, so those of a sample can be counted without reading them.</summary>
    private int Others => scheduled - PerSample;

    public static void Expire([ObservesAsync(Durable = true)] PaymentOverdue e) =>
        throw new InvalidOperationException($"The event {e.ScheduleKey} came before {e.DueAt}.");

    public static async Task CompareAsync(string server)
    {
        await using var many = await StartAsync(server, 1_000_000);
        await using var few = await StartAsync(server, 1000);
        await Comparison.PrintAsync("A cancellation", [many.AsVariant(), few.AsVariant()], warmUpRounds: 10, rounds: 31);
    }

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        host.Dispose();
        await database.DisposeAsync();
    }

    private static async Task<Cancellations> StartAsync(string server, int scheduled)
    {
        var database = await ScratchDatabase.CreateAsync(server);
        await PhasedOutbox.CreateTablesAsync(database.ConnectionString);
        var cancellations = new Cancellations(database, await PhasedOutbox.StartHostAsync(database.ConnectionString), scheduled);
        await cancellations.FillAsync();
        return cancellations;
    }

    private static ValueTask ScheduleAsync(IEvent<PaymentOverdue> source, string key) =>
        source.FireAsync(new PaymentOverdue(key, DateTimeOffset.UtcNow.AddDays(30)));

    private Variant AsVariant() => new($"among {scheduled:N0} rows", SampleAsync);

    /// <summary>Copies a fired row, and the record that locks its key, under other keys.</summary>
    private async Task FillAsync()
    {
        await SaveEachAsync(["first"], ScheduleAsync);
        await database.ExecuteAsync($"""
            insert into phased.phased_outbox (id, event_id, observer, event_name, format, state, attempts, size, first_due_at, due_at, order_key, payload)
            select copy, copy, observer, event_name, format, state, attempts, size, first_due_at + n, due_at + n, hashint8extended(n, 0), payload
            from phased.phased_outbox, generate_series(2, {Others}) n, cast(lpad(to_hex(n), 32, '0') as uuid) copy
            """);
        await database.ExecuteAsync($"""
            insert into phased.phased_inbox (id, expires_at)
            select md5(n::text)::uuid, expires_at from phased.phased_inbox, generate_series(2, {Others}) n
            """);
        await ExpectRowsAsync(Others, $"seq <= {Others}");

        // Otherwise the server does both in the middle of the samples.
        await database.ExecuteAsync("vacuum analyze");
        await database.ExecuteAsync("checkpoint");
    }

    private async Task<Measurement> SampleAsync()
    {
        var keys = Enumerable.Range(0, PerSample).Select(_ => Guid.NewGuid().ToString()).ToArray();
        await SaveEachAsync(keys, ScheduleAsync);
        await ExpectRowsAsync(PerSample, $"seq > {Others}");
        var measurement = await Measurement.OfAsync(PerSample, () => SaveEachAsync(keys, (source, key) => source.CancelAsync(key)));
        await ExpectRowsAsync(0, $"seq > {Others}");
        return measurement;
    }

    private async Task SaveEachAsync(string[] keys, Func<IEvent<PaymentOverdue>, string, ValueTask> change)
    {
        foreach (var key in keys)
        {
            await using var scope = host.Services.CreateAsyncScope();
            var db = scope.ServiceProvider.GetRequiredService<PhasedOutbox.Db>();
            await using var transaction = await db.Database.BeginTransactionAsync();
            await change(scope.ServiceProvider.GetRequiredService<IEvent<PaymentOverdue>>(), key);
            await transaction.CommitAsync();
        }
    }

    private async Task ExpectRowsAsync(int expected, string condition)
    {
        var rows = await database.ScalarAsync<long>($"select count(*) from phased.phased_outbox where {condition}");
        if (rows != expected)
        {
            throw new InvalidOperationException($"The outbox has {rows} rows with {condition}, not {expected}.");
        }
    }
}
