using System.Collections.Concurrent;
using System.Diagnostics.Metrics;

namespace Phased.Outbox.Tests;

/// <summary>Several contexts, tenants, and the ways in which a context is set up.</summary>
public abstract class DatabaseContract(Store store) : OutboxTest(store)
{
    [Fact]
    public async Task Contexts_EachWithAnOutbox_KeepTheirOwnRowsAndAnUnclearFireIsRefused()
    {
        var (ledger, plain) = (await NewDatabaseAsync<LedgerDb>(), await NewDatabaseAsync<PlainDb>());
        var app = await StartAsync(WriteOnly, events => events.AddPersistence<LedgerDb>(o => WriteOnly(o.Outbox)).AddPersistence<PlainDb>()
            .Services.AddDbContext<LedgerDb>(ledger.Configure).AddDbContext<PlainDb>(plain.Configure));
        await using var scope = app.Host.Services.CreateAsyncScope();
        var placed = scope.ServiceProvider.GetRequiredService<IEvent<Placed>>();

        var unclear = Assert.Throws<InvalidOperationException>(() => placed.Fire(new Placed(0)));
        var without = Assert.Throws<InvalidOperationException>(() => placed.In(scope.ServiceProvider.GetRequiredService<PlainDb>()).Fire(new Placed(0)));
        placed.In(scope.ServiceProvider.GetRequiredService<LedgerDb>()).Fire(new Placed(1));
        await app.CommitAsync(new Placed(2), new Placed(3));

        Assert.Contains("ShopDb or of LedgerDb", unclear.Message);
        Assert.Contains("PlainDb has no outbox", without.Message);
        Assert.Equal(3, await app.PendingAsync());
        Assert.Equal(1, (await app.Outbox.For<LedgerDb>().GetStatusAsync()).Pending);
        Assert.Throws<InvalidOperationException>(app.Outbox.For<PlainDb>);
    }

    [Fact]
    public async Task Tenants_ListedOrNot_AreServedOrRefused()
    {
        var databases = new Dictionary<string, TestDatabase> { ["a"] = Database, ["b"] = await NewDatabaseAsync<ShopDb>(), ["c"] = await NewDatabaseAsync<ShopDb>() };
        var list = new TenantList { Names = { "a", "b" } };
        void PerTenant(EventsBuilder events) => events.Services
            .AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>()).AddSingleton<IOutboxTenants>(list)
            .AddDbContext<ShopDb>((scope, o) => databases[scope.GetRequiredService<Tenant>().Name!].Configure(o));
        var writer = await StartAsync(WriteOnly, PerTenant);
        Task FireAsync(string tenant, int number) => writer.InScopeAsync((db, events) => App.SaveAsync(db, events, new Paid(number)), tenant);

        await FireAsync("a", 1);
        await FireAsync("b", 2);
        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => FireAsync("c", 0));
        Assert.Equal(2, await writer.PendingAsync());
        list.IsAway = true;
        await StartAsync(PollOften, PerTenant);
        list.IsAway = false;
        list.Names.Add("c");
        await FireAsync("c", 3);

        await writer.UntilAsync(pending: 0);
        Assert.Contains("no worker would read", refusal.Message);
        Assert.Equal([(1, "a"), (2, "b"), (3, "c")], Script.Finished.Select(call => (call.Number, call.Tenant)).Order());
        foreach (var tenant in databases.Keys)
        {
            await writer.InScopeAsync(async (db, _) => Assert.Equal(1, await db.Bookings.CountAsync()), tenant);
        }
    }

    [Fact]
    public async Task Tenants_WhileNoTenantLeadsToADatabaseWithoutAnOutbox_AreServedAndCounted()
    {
        var catalog = await NewDatabaseAsync<PlainDb>();
        var app = await StartAsync(more: events => events.Services
            .AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>()).AddSingleton<IOutboxTenants>(new TenantList { Names = { "a" } })
            .AddDbContext<ShopDb>((scope, o) => (scope.GetRequiredService<Tenant>().Name is null ? catalog : Database).Configure(o)));

        await app.InScopeAsync((db, events) => App.SaveAsync(db, events, new Placed(1)), "a");

        await Script.FinishedAsync(1);
        await app.UntilAsync(pending: 0);
        Assert.Empty(await app.DeadAsync());
    }

    [Theory]
    [InlineData("pool")]
    [InlineData("pooled factory")]
    [InlineData("snake case")]
    public async Task Context_SetUpAnotherWayAndCreatedAfterTheStart_Delivers(string way)
    {
        var empty = await NewEmptyDatabaseAsync();
        var app = await StartAsync(more: events => _ = way switch
        {
            "pool" => events.Services.AddDbContextPool<ShopDb>(empty.Configure),
            "pooled factory" => events.Services.AddPooledDbContextFactory<ShopDb>(empty.Configure),
            _ => events.Services.AddDbContext<ShopDb>(o => empty.Configure(o.UseSnakeCaseNamingConvention())),
        });
        await app.InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());

        await app.CommitAsync(new Placed(1), new PaidInTurn("k", 2));

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 2], Script.Numbers.Order());
    }

    [Fact]
    public async Task Metrics_WithABacklog_ShowItsSizeAndAge()
    {
        var app = await StartAsync(WriteOnly, events => events.Services.AddMetrics());
        await app.CommitAsync(new Reminder(1, DateTimeOffset.UtcNow.AddHours(-1)), new Placed(2), new Placed(3));
        await SqlAsync("update phased_outbox set state = 5, due_at = null where seq = 3");
        var (values, meters) = (new Dictionary<string, double>(), app.Host.Services.GetRequiredService<IMeterFactory>());
        using var listener = new MeterListener();
        listener.InstrumentPublished = (instrument, _) =>
        {
            if (instrument.Meter.Scope == meters)
            {
                listener.EnableMeasurementEvents(instrument);
            }
        };
        listener.SetMeasurementEventCallback<long>((instrument, value, _, _) => values[instrument.Name] = value);
        listener.SetMeasurementEventCallback<double>((instrument, value, _, _) => values[instrument.Name] = value);
        listener.Start();

        await Deadline.UntilAsync(() =>
        {
            listener.RecordObservableInstruments();
            return Task.FromResult(values.Keys.Count(name => name.StartsWith("phased.outbox", StringComparison.Ordinal)) == 3);
        });

        Assert.Equal((2, 1), (values["phased.outbox.pending"], values["phased.outbox.dead"]));
        Assert.InRange(values["phased.outbox.age"], 3_590, 3_700);
    }

    private sealed class TenantList : IOutboxTenants
    {
        public ConcurrentBag<string> Names { get; } = [];

        public bool IsAway { get; set; }

        public IAsyncEnumerable<IReadOnlyDictionary<string, string>> ListAsync(CancellationToken cancellationToken) =>
            IsAway ? throw new TimeoutException() : Names.Select(name => new Dictionary<string, string> { ["tenant"] = name }).ToAsyncEnumerable();
    }
}
