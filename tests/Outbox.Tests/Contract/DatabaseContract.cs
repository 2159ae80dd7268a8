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
    public async Task Effect_OnAnotherDatabase_IsNotRepeatedWhenTheRowComesAgainAndItsRecordExpires()
    {
        var ledger = await NewDatabaseAsync<LedgerDb>();
        Task<App> StartBothAsync() => StartAsync(PollOften, events => events.AddPersistence<LedgerDb>().Services.AddDbContext<LedgerDb>(ledger.Configure));
        await StoreAsync(new Posted(1));
        const string Columns = "id, event_id, first_due_at, due_at, attempts, size, format, state, observer, event_name, payload";
        await SqlAsync(Store == Store.SqlServer ? "select * into kept from phased_outbox" : "create table kept as select * from phased_outbox");
        var app = await StartBothAsync();
        await app.UntilAsync(pending: 0);

        // As if the instance had died before it could delete the row.
        await SqlAsync($"insert into phased_outbox ({Columns}) select {Columns} from kept");
        await app.UntilAsync(pending: 0);

        Assert.Single(Script.Started);
        Assert.Equal(1, await CountAsync(Store == Store.Postgres ? "\"Bookings\"" : "Bookings", ledger));
        Assert.Equal(1, await CountAsync("phased_inbox", ledger));
        await SqlAsync("update phased_inbox set expires_at = 1", ledger);
        await StartAsync(more: events =>
            events.AddPersistence<LedgerDb>(o => o.Outbox.InboxRetention = TimeSpan.FromMilliseconds(1)).Services.AddDbContext<LedgerDb>(ledger.Configure));
        await Deadline.UntilAsync(async () => await CountAsync("phased_inbox", ledger) == 0);
    }
}
