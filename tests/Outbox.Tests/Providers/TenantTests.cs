using System.Data.Common;
using Dapper;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Npgsql;

namespace Phased.Outbox.Tests;

/// <summary>Tenants on PostgreSQL that are down, many, or told apart only by their sessions.</summary>
public sealed class PostgresTenantTests() : OutboxTest(Store.Postgres)
{
    [Fact]
    public async Task Tenant_ThatIsDown_HoldsUpNoOtherAndHidesNoneOfItsDeadLetters()
    {
        var down = await NewDatabaseAsync<ShopDb>();
        var name = down.CreateConnection().Database;
        Script.OnCall = call => call.Number switch { 1 => Gate.Task, 99 => throw new ArgumentException("bad"), _ => Task.CompletedTask };
        var app = await StartAsync(o => o.Lease = TimeSpan.FromMilliseconds(800), events => CarryTenant(events)
            .AddSingleton<IOutboxTenants>(new TenantList { Names = { "up", "down" } })
            .AddDbContext<ShopDb>((scope, o) => (scope.GetRequiredService<Tenant>().Name == "down" ? down : Database).Configure(o)));
        await app.CommitAsync(events => App.FireAsync(events, new Paid(1), new Paid(2), new Paid(3)), "down");
        await Script.StartedAsync(1);

        await SqlAsync($"alter database {name} allow_connections false");
        await SqlAsync($"select count(pg_terminate_backend(pid)) from pg_stat_activity where datname = '{name}'");
        await app.CommitAsync(events => App.FireAsync(events, new Paid(4), new Paid(5), new Guarded(99)), "up");

        await app.UntilAsync(pending: 0, dead: 1);
        Assert.Contains(name, Assert.Single((await app.Outbox.GetStatusAsync()).Unreachable));
        var letters = new List<DeadLetter>();
        var failure = await Assert.ThrowsAsync<OutboxUnavailableException>(async () =>
        {
            await foreach (var letter in app.Outbox.ListDeadAsync())
            {
                letters.Add(letter);
            }
        });
        Assert.Contains(name, failure.Message);
        Assert.True(await app.Outbox.DiscardAsync(Assert.Single(letters).Id));
        await Assert.ThrowsAsync<OutboxUnavailableException>(() => app.Outbox.RetryAsync(Guid.NewGuid()));

        await SqlAsync($"alter database {name} allow_connections true");
        Gate.SetResult();
        await Deadline.UntilAsync(async () => await app.Outbox.GetStatusAsync() == new OutboxStatus());
        Assert.Equal([1, 2, 3], (await app.BookingsAsync("down")).Order());
    }

    [Fact]
    public async Task Tenants_ThatAnInterceptorSwitchesToTheirSchemas_AreEachReadAndANewOneIsFound()
    {
        var list = new TenantList { Names = { "a", "b" } };
        await SqlAsync(string.Concat(((string[])["a", "b", "c"]).Select(SqlDialect.PostgreSql.CreateScript)));
        void PerSchema(EventsBuilder events) => CarryTenant(events).AddSingleton<IOutboxTenants>(list)
            .AddDbContext<ShopDb>((scope, o) => Database.Configure(o.AddInterceptors(new SearchPath(scope.GetRequiredService<Tenant>()))));
        Task FireAsync(App app, string tenant, int number) => app.CommitAsync(events => App.FireAsync(events, new Paid(number)), tenant);
        var writer = await StartAsync(WriteOnly, PerSchema);
        await FireAsync(writer, "a", 1);
        await FireAsync(writer, "b", 2);
        Assert.Equal(2, await writer.PendingAsync());

        var app = await StartAsync(more: PerSchema);
        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => FireAsync(app, "x", 0));
        list.Names.Add("c");
        await FireAsync(app, "c", 3);
        await FireAsync(app, "b", 4);

        await app.UntilAsync(pending: 0);
        Assert.Contains("no worker would read", refusal.Message);
        Assert.Equal([(1, "a"), (2, "b"), (3, "c"), (4, "b")], Script.Started.Select(call => (call.Number, call.Tenant)).Order());
        Assert.Equal(0, await CountAsync("(table a.phased_inbox union table b.phased_inbox union table c.phased_inbox) records"));
    }

    [Fact]
    public async Task Tenants_ManyAndIdle_ArePolledAndServedOverFewConnections()
    {
        var list = new TenantList();
        var names = Enumerable.Range(0, 60).Select(n => $"t{n}").ToList();
        names.ForEach(list.Names.Add);
        await SqlAsync(string.Concat(names.Select(SqlDialect.PostgreSql.CreateScript)));
        string Of(string? tenant) => new NpgsqlConnectionStringBuilder(Database.ConnectionString) { SearchPath = $"{tenant ?? "public"},public" }.ToString();
        void PerString(EventsBuilder events) => CarryTenant(events).AddSingleton<IOutboxTenants>(list)
            .AddDbContext<ShopDb>((scope, o) => o.UseNpgsql(Of(scope.GetRequiredService<Tenant>().Name)));
        var app = await StartAsync(o => o.PollInterval = TimeSpan.FromMilliseconds(200), PerString);
        await app.IdleAsync();
        var admin = app.Host.Services.GetRequiredService<OutboxAdmin>();
        Script.OnCall = call => call.Tenant == "t7" ? throw new TimeoutException() : Task.CompletedTask;

        await SqlAsync(string.Concat(names.Select(name => $$"""
            insert into {{name}}.phased_outbox (id, event_id, first_due_at, due_at, attempts, size, format, state, observer, event_name, payload)
            values (gen_random_uuid(), gen_random_uuid(), 1, 1, 0, 2, 1, 0, 'ship', 'order.placed', '{}');
            """)));

        await Script.FinishedAsync(names.Count);
        await app.UntilAsync(pending: 0);
        Assert.InRange(await CountAsync("pg_stat_activity where datname = current_database()"), 1, 30);

        // What is remembered of an idle tenant does not hide what then happens to it.
        await admin.SampleAsync(deadLetters: 1);
        await app.CommitAsync(events => App.FireAsync(events, new Placed(1)), "t7");
        await app.UntilAsync(pending: 0, dead: 1);
        Assert.Equal(1, (await admin.SampleAsync(deadLetters: 1)).Status.Dead);
    }

    private sealed class SearchPath(Tenant tenant) : DbConnectionInterceptor
    {
        public override Task ConnectionOpenedAsync(DbConnection connection, ConnectionEndEventData eventData, CancellationToken cancellationToken = default) =>
            connection.ExecuteAsync($"set search_path = {tenant.Name ?? "public"}, public");
    }
}
