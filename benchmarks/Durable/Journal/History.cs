using Benchmarks.Durable.Contestants;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Phased;

namespace Benchmarks.Durable.Journal;

/// <summary>
/// A database with a journal, filled with copies of the rows that one real order has left. Each copy has its own subject, and
/// version 7 ids in the order of time. Every order has four records, and two orders in five have a dead letter too.
/// </summary>
internal sealed class History(ScratchDatabase database) : IAsyncDisposable
{
    public const int RecordsPerOrder = 4;
    public const int RecordsPerDeadLetter = 10;

    private const string Columns = "id, event_id, caused_by, subject, payload, headers, first_due_at, size, format, observer, event_name";

    private static readonly TimeSpan Span = TimeSpan.FromDays(6);
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    private readonly DateTimeOffset _createdAt = DateTimeOffset.UtcNow;

    public ScratchDatabase Database => database;

    public static async Task<History> CreateAsync(string server)
    {
        var history = new History(await JournalModel.CreateDatabaseAsync(server));
        await history.KeepOriginalsAsync();
        return history;
    }

    /// <summary>The orders are spread over six days that end a while ago. The same arguments give the same rows.</summary>
    public Task AddRecordsAsync(int count, TimeSpan endAgo) => database.ExecuteAsync($"""
        insert into phased.phased_journal ({Columns}, seq, state, attempts, finished_at)
        select {Columns}, n, state, attempts, first_due_at + 20 from ({Copies("shop.records", count / RecordsPerOrder, endAgo)}) copies
        on conflict do nothing
        """);

    /// <summary>They belong to the orders of ten times as many records that end now.</summary>
    public Task AddDeadLettersAsync(int count) => database.ExecuteAsync($"""
        insert into phased.phased_outbox ({Columns}, state, attempts, failed_at, error)
        select {Columns}, state, attempts, first_due_at + 20, error
        from ({Copies("shop.letters", count * RecordsPerDeadLetter / RecordsPerOrder, TimeSpan.Zero)}) copies where n % 5 < 2
        """);

    /// <summary>Adds the newest rows. Each has failed once, and is tried again in a day.</summary>
    public Task AddRetryingAsync(int count) => database.ExecuteAsync($"""
        insert into phased.phased_outbox ({Columns}, state, attempts, failed_at, error, due_at)
        select {Columns}, 0, 1, first_due_at, error, first_due_at + 86400000 from ({RecentCopies(count, "retrying")}) copies
        """);

    /// <summary>Adds new rows that are first due in a day.</summary>
    public Task AddScheduledAsync(int count) => database.ExecuteAsync($"""
        insert into phased.phased_outbox ({Columns}, state, attempts, due_at)
        select {Columns.Replace("first_due_at", "first_due_at + 86400000", StringComparison.Ordinal)}, 0, 0, first_due_at + 86400000
        from ({RecentCopies(count, "scheduled")}) copies
        """);

    /// <summary>Fires real events, and waits until each of their rows is delivered or dead.</summary>
    public async Task DeliverAsync<T>(IEnumerable<T> events)
        where T : notnull
    {
        // The failure that is meant to happen is not logged.
        using var host = await PhasedOutbox.StartHostAsync(
            database.ConnectionString, services => JournalModel.AddTo(services.AddLogging(logging => logging.ClearProviders())));
        await using (var scope = host.Services.CreateAsyncScope())
        {
            await using var transaction = await scope.ServiceProvider.GetRequiredService<PhasedOutbox.Db>().Database.BeginTransactionAsync();
            foreach (var e in events)
            {
                await scope.ServiceProvider.GetRequiredService<IEvent<T>>().FireAsync(e);
            }

            await transaction.CommitAsync();
        }

        await WaitWhileAsync("select exists (select from phased.phased_outbox where state <> 5)");
        await host.StopAsync();
    }

    public Task<IHost> StartHostAsync(Action<OutboxOptions>? configure = null) =>
        PhasedOutbox.StartHostAsync(database.ConnectionString, services => JournalModel.AddTo(services, configure));

    /// <summary>Otherwise the server does both in the middle of the samples.</summary>
    public async Task SettleAsync()
    {
        await database.ExecuteAsync("vacuum analyze");
        await database.ExecuteAsync("checkpoint");
    }

    public async Task WaitWhileAsync(string query)
    {
        using var deadline = new CancellationTokenSource(Patience);
        while (await database.ScalarAsync<bool>(query))
        {
            await Task.Delay(100, deadline.Token);
        }
    }

    /// <param name="expected">How many rows there must be.</param>
    /// <param name="rows">A table, and perhaps a condition.</param>
    public async Task ExpectAsync(long expected, string rows)
    {
        var count = await database.ScalarAsync<long>($"select count(*) from {rows}");
        if (count != expected)
        {
            throw new InvalidOperationException($"There are {count} rows in {rows}, not {expected}.");
        }
    }

    public ValueTask DisposeAsync() => database.DisposeAsync();

    /// <summary>The order's second event, which the first has caused, comes a millisecond later.</summary>
    private static string Copies(string originals, int orders, string timeOfOrder, string salt) => $"""
        select n, shop.id_at(fired, '{salt}' || n || observer) as id, shop.id_at(fired, '{salt}' || n) as event_id,
            case when caused_by is not null then cause end as caused_by, new_subject as subject,
            replace(payload, subject, new_subject) as payload, replace(error, subject, new_subject) as error,
            replace(headers, coalesce(caused_by::text, ''), cause::text) as headers,
            fired as first_due_at, size, format, observer, event_name, state, attempts
        from (
            select n, {timeOfOrder} as paid, shop.id_at({timeOfOrder}, '{salt}' || n) as cause, md5('{salt}' || n)::uuid::text as new_subject
            from generate_series(1::bigint, {orders}) n offset 0) orders,
        lateral (select *, paid + (caused_by is not null)::int as fired from {originals} offset 0) original
        """;

    private string Copies(string originals, int orders, TimeSpan endAgo)
    {
        var start = (_createdAt - endAgo - Span - TimeSpan.FromMinutes(1)).ToUnixTimeMilliseconds();
        return Copies(originals, orders, $"{start} + n * {(long)Span.TotalMilliseconds} / {orders}", salt: "order");
    }

    private string RecentCopies(int orders, string salt) =>
        Copies("shop.letters", orders, $"{_createdAt.AddSeconds(-30).ToUnixTimeMilliseconds()} + n", salt);

    private async Task KeepOriginalsAsync()
    {
        Fulfilment.IsCarrierDown = true;
        await DeliverAsync([new OrderPaid(Guid.NewGuid(), "customer-42", "12 Harbour Street, Portsmouth", 99.5m)]);
        Fulfilment.IsCarrierDown = false;

        await database.ExecuteAsync("""
            create table shop.records as table phased.phased_journal;
            create table shop.letters as table phased.phased_outbox;
            update shop.letters set error = left(error, 1500); -- Otherwise its length depends on the paths of this build.
            truncate phased.phased_journal, phased.phased_outbox;
            create function shop.id_at(milliseconds bigint, salt text) returns uuid immutable language sql
            as $$ select (lpad(to_hex(milliseconds), 12, '0') || '70008' || left(md5(salt), 15))::uuid $$
            """);
        await ExpectAsync(RecordsPerOrder, "shop.records");
        await ExpectAsync(1, "shop.letters where state = 5 and length(error) > 1200");
    }
}
