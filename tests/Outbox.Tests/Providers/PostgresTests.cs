using System.Data.Common;
using System.Diagnostics;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.Extensions.Logging;

namespace Phased.Outbox.Tests;

public sealed class PostgresTests() : OutboxTest(Store.Postgres)
{
    [Fact]
    public async Task Fire_InASchemaThatTheOptionsSelectAndNoWorkerReads_IsRefused()
    {
        var app = await StartAsync();

        await app.InScopeAsync(async (db, events) =>
        {
            db.Database.SetConnectionString($"{db.Database.GetConnectionString()};Options=-c search_path=other -c jit=off");
            var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => App.SaveAsync(db, events, new Placed(1)));
            Assert.Matches(@"no worker would read the outbox at .*/other\.", refusal.Message);
        });
    }

    [Fact]
    public async Task Fire_InADatabaseNamedAfterAnotherUser_IsRefused()
    {
        string As(string user) => new Npgsql.NpgsqlConnectionStringBuilder(Database.CreateConnection().ConnectionString) { Database = null, Username = user }.ToString();
        var app = await StartAsync(WriteOnly, events => events.Services.AddDbContext<ShopDb>(o => o.UseNpgsql(As("acme"))));

        await app.InScopeAsync(async (db, events) =>
        {
            db.Database.SetConnectionString(As("globex"));
            var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => App.SaveAsync(db, events, new Placed(1)));
            Assert.Matches(@"no worker would read the outbox at .*/globex\.", refusal.Message);
        });
    }

    [Fact]
    public async Task Worker_IdleWithManyObserversAndFutureRows_MakesOneQueryForEachPoll()
    {
        await StoreAsync(new Reminder(1, DateTimeOffset.UtcNow.AddDays(1)));
        var (spy, name) = (new Spy(), Database.CreateConnection().Database);
        var queries = 0;
        using var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == "Npgsql",
            Sample = (ref _) => ActivitySamplingResult.AllData,
            ActivityStopped = span => Interlocked.Add(ref queries, name.Equals(span.GetTagItem("db.namespace")) && span.GetTagItem("db.query.text") is not null ? 1 : 0),
        };
        ActivitySource.AddActivityListener(listener);

        var app = await StartAsync(PollOften, events => events.Services.AddDbContext<ShopDb>(o => Database.Configure(o.AddInterceptors(spy))));
        await Deadline.UntilAsync(() => Task.FromResult(spy.Opened >= 10));
        await app.Host.StopAsync();

        // The first round also has the server describe itself.
        Assert.Equal(spy.Opened + 3, queries);
    }

    [Fact]
    public async Task Save_WithARetryingStrategy_SendsTheRowWithTheDataAndWritesItOnce()
    {
        var spy = new Spy { FailsOnce = true };
        var app = await StartAsync(more: events => events.Services.AddDbContext<ShopDb>(o => o
            .UseNpgsql(Database.ConnectionString, npgsql => npgsql.EnableRetryOnFailure(3, TimeSpan.FromMilliseconds(1), null)).AddInterceptors(spy)));

        await app.CommitAsync(new Paid(1));
        await app.UntilAsync(pending: 0);

        Assert.All(spy.Saves.Take(2), sql => Assert.Matches("(?s)INSERT INTO \"Orders\".*INSERT INTO phased_outbox", sql));
        Assert.Equal(1, Assert.Single(await app.BookingsAsync()));
    }

    [Fact]
    public async Task Worker_WithAPoolOfOneConnection_KeepsDelivering()
    {
        var app = await StartAsync(PollOften, events => events.Services.AddDbContext<ShopDb>(o => o.UseNpgsql($"{Database.ConnectionString};Maximum Pool Size=1")));

        await Task.WhenAll(Enumerable.Range(1, 20).Select(n => app.CommitAsync(new Paid(n), new PaidInTurn($"{n % 3}", n))));

        await app.UntilAsync(pending: 0);
        Assert.Equal(40, (await app.BookingsAsync()).Length);
    }

    [Fact]
    public async Task Database_AwayAndBack_IsLoggedOnceAndTheWorkerResumes()
    {
        await using var server = await PrivateServer.CreateAsync(Server.Postgres);
        await using var database = Database = await TestDatabase.CreateAsync(server);
        await CreateTablesAsync<ShopDb>(database);
        var spy = new Spy();
        Script.OnCall = _ => Gate.Task;
        var app = await StartAsync(PollOften, events => events.Services.AddDbContext<ShopDb>(o => database.Configure(o.AddInterceptors(spy))));
        await app.CommitAsync(Enumerable.Range(1, 20).Select(n => new Placed(n)));
        await Script.StartedAsync(1);

        await server.StopAsync();
        Gate.SetResult();
        await Deadline.UntilAsync(() => Task.FromResult(spy.Refused >= 4));
        await server.StartAsync();

        await app.Logs.WaitForAsync(entry => entry is { Level: LogLevel.Information, EventId.Id: 155 });
        await Script.FinishedAsync(20);
        await app.Host.StopAsync();
        Assert.Equal(Enumerable.Range(1, 20), Script.Numbers.Order());
        Assert.Equal(154, Assert.Single(app.Logs.Problems).EventId.Id);
    }

    private sealed class Spy : DbCommandInterceptor, IDbConnectionInterceptor
    {
        private int _opened;
        private int _refused;

        public int Opened => _opened;

        public int Refused => _refused;

        public bool FailsOnce { get; set; }

        public List<string> Saves { get; } = [];

        public Task ConnectionOpenedAsync(DbConnection connection, ConnectionEndEventData eventData, CancellationToken cancellationToken = default) =>
            Task.FromResult(Interlocked.Increment(ref _opened));

        public Task ConnectionFailedAsync(DbConnection connection, ConnectionErrorEventData eventData, CancellationToken cancellationToken = default) =>
            Task.FromResult(Interlocked.Increment(ref _refused));

        public override async ValueTask<DbDataReader> ReaderExecutedAsync(
            DbCommand command, CommandExecutedEventData eventData, DbDataReader result, CancellationToken cancellationToken = default)
        {
            Saves.Add(command.CommandText);
            if (!FailsOnce)
            {
                return result;
            }

            FailsOnce = false;
            await result.DisposeAsync();
            throw new TimeoutException();
        }
    }
}
