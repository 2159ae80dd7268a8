namespace Phased.Outbox.Tests;

public readonly record struct ParcelId(Guid Value);

public interface IAboutParcel
{
    [EventSubject]
    ParcelId? Parcel { get; }
}

public sealed record Scanned(ParcelId? Parcel, string OrderKey) : IAboutParcel, IOrderedEvent, ISample;

public sealed record Weighed([property: EventSubject] decimal Weight) : ISample;

/// <summary>What does not depend on the database: refusals, subjects, and several outboxes.</summary>
public sealed class QueryTests() : OutboxTest(Store.Sqlite)
{
    [Fact]
    public async Task Queries_ThatAreUnsafeOrInvalid_AreRefusedWithAdvice()
    {
        var app = await StartAsync();
        var deliveries = app.Deliveries;
        async Task<string> RefusalAsync(Func<Task> call) => (await Assert.ThrowsAsync<ArgumentException>(call)).Message;

        Assert.Contains("DeliveryState.Dead", await RefusalAsync(() => deliveries.DiscardAsync(new())));
        Assert.Contains("is empty", await RefusalAsync(() => deliveries.DiscardAsync(new() { Text = "", Limit = 5, NewestFirst = true })));
        Assert.Contains("neither an Observer nor an Id", await RefusalAsync(() => deliveries.ReplayAsync(new() { Subject = "42" })));
        Assert.Contains("Limit of -1", await RefusalAsync(() => deliveries.CountAsync(new() { Limit = -1 })));
        Assert.Contains("4000 characters", await RefusalAsync(() => deliveries.CountAsync(new() { Text = new string('x', 4_001) })));
        Assert.Contains(nameof(ShopDb), await RefusalAsync(() => deliveries.CountAsync(new() { Outbox = "Nowhere" })));
        Assert.Contains("may mean", await RefusalAsync(() => deliveries.DiscardAsync(new() { Observer = "Observers.Route" })));
        Assert.Equal(0, await deliveries.ReplayAsync(new() { Observer = "ship" }));
        Assert.Contains("AddEventJournal", (await app.Logs.WaitForAsync(entry => entry.EventId.Id == 177)).Message);
    }

    [Fact]
    public async Task Subject_OfATypedIdOrANumber_IsItsValueAndWithoutOneTheKey()
    {
        var parcel = Guid.NewGuid();
        var app = await StartAsync(WriteOnly);

        await app.CommitAsync(new Scanned(new(parcel), "depot"), new Scanned(Parcel: null, "depot"), new Weighed(1.5m));

        Assert.Equal([$"{parcel}", "depot", "1.5"], (await app.FindAsync()).Select(delivery => delivery.Subject));
    }

    [Fact]
    public async Task Rows_ThatAreDamaged_AreShownAndDoNotKeepAListFromEnding()
    {
        var app = await StartAsync(WriteOnly);
        await app.CommitAsync(Enumerable.Range(0, 600).Select(n => new Tracked(n, "42")));
        await SqlAsync("update phased_outbox set id = 'no id ' || seq where seq > 300; update phased_outbox set payload = '{cut', headers = '[' where seq = 1");

        Assert.Equal(300, (await app.FindAsync()).Count);
        Assert.Null(Assert.Single(await app.FindAsync(new() { Text = "{CUT" })).Subject);
    }

    [Fact]
    public async Task Tenants_AreMergedByTimeAndOneThatIsAwayHidesNoOther()
    {
        var databases = new Dictionary<string, TestDatabase> { ["a"] = Database, ["b"] = await NewDatabaseAsync<ShopDb>(), ["c"] = await NewDatabaseAsync<ShopDb>() };
        Script.OnCall = _ => throw new FormatException();
        var app = await StartAsync(more: events => CarryTenant(events).AddSingleton<IOutboxTenants>(new TenantList { Names = { "a", "b", "c" } })
            .AddDbContext<ShopDb>((scope, o) => databases[scope.GetRequiredService<Tenant>().Name ?? "a"].Configure(o)));
        foreach (var number in Enumerable.Range(0, 6))
        {
            await app.CommitAsync(events => App.FireAsync(events, new Tracked(number)), $"{"abc"[number % 3]}");
        }

        await app.UntilAsync(pending: 0, dead: 6);
        Assert.Equal([5, 4, 3, 2], await app.NumbersAsync(new() { NewestFirst = true, Limit = 4 }));
        await SqlAsync("alter table phased_outbox rename to away", databases["b"]);

        var seen = new List<int>();
        var listing = await Assert.ThrowsAsync<OutboxUnavailableException>(() => app.Deliveries.FindAsync(new()).Select(d => { seen.Add(d.Number); return d; }).CountAsync().AsTask());
        var page = await app.Browser.ReadPageAsync(new(), DeliveryQuestions.Patience);
        Assert.Equal([2, 5], await app.NumbersAsync(new() { Tenant = "c" }));
        var discard = await Assert.ThrowsAsync<OutboxUnavailableException>(() => app.Deliveries.DiscardAsync(new() { State = DeliveryState.Dead }));

        Assert.Equal([0, 2, 3, 5], seen);
        Assert.Equal([4, 4], new[] { listing.Count, discard.Count });
        Assert.Contains(databases["b"].CreateConnection().DataSource, discard.Message);
        Assert.Equal(["a", "c", "a", "c"], page.Value.Items.Select(item => item.Tenant));
        Assert.Single(page.Unavailable);
    }

    [Fact]
    public async Task Tenant_WhoseContextCannotBeBuilt_IsNamedButDoesNotFailAChangeOfAnothersLetter()
    {
        Script.OnCall = _ => throw new FormatException();
        var app = await StartAsync(more: events => CarryTenant(events).AddSingleton<IOutboxTenants>(new TenantList { Names = { "a", "broken" } })
            .AddDbContext<ShopDb>((scope, o) => Database.Configure(scope.GetRequiredService<Tenant>().Name == "broken" ? throw new KeyNotFoundException("No catalog entry.") : o)));
        await app.CommitAsync(events => App.FireAsync(events, new Tracked(1)), "a");
        await app.UntilAsync(pending: 0, dead: 1);
        var letter = Assert.Single(await app.FindAsync(new() { Tenant = "a" }));

        var failure = await Assert.ThrowsAsync<OutboxUnavailableException>(() => app.Deliveries.CountAsync(new()));

        Assert.Contains("No catalog entry.", failure.Message);
        Assert.True(await app.Outbox.DiscardAsync(letter.Id));
    }

    [Fact]
    public async Task Tenant_WhoseNameIsAnotherTenantsUser_DoesNotMatchThatOne()
    {
        var app = await StartAsync(WriteOnly);
        await app.CommitAsync(new Tracked(1));

        await SqlAsync("""update phased_outbox set headers = '{"carried":{"TenantId":"7","user":"42"}}'""");

        Assert.Empty(await app.NumbersAsync(new() { Tenant = "42" }));
        Assert.Equal([1], await app.NumbersAsync(new() { Tenant = "7" }));
    }

    [Fact]
    public async Task Journal_SetAsAnOptionOfAContextOrWithNoRetention_StopsTheStart()
    {
        var option = await Assert.ThrowsAnyAsync<Exception>(() => StartAsync(o => o.Journal = true));
        var retention = await Assert.ThrowsAnyAsync<Exception>(() => StartAsync(o => o.JournalRetention = TimeSpan.Zero));

        Assert.Contains("AddEventJournal()", option.Message);
        Assert.Contains("JournalRetention", retention.Message);
        Assert.Contains("AddOutbox()", Assert.Throws<InvalidOperationException>(() => new ModelBuilder().AddEventJournal()).Message);
    }
}
