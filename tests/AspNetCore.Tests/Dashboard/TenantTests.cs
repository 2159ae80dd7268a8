using Phased.Outbox;

namespace Phased.Tests.Dashboard;

public sealed class TenantTests
{
    private const string Letters = "/events/dead-letters";

    [Fact]
    public async Task Discard_CountedWhileADatabaseWasAway_ChangesOnlyWhatWasCounted()
    {
        await using var a = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var b = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await StartAsync(a, b);
        await StrandAsync(site, "b", "older");
        await StrandAsync(site, "a", "counted");
        var ids = await site.Get<IDeliveries>().FindAsync(new() { State = DeliveryState.Dead }).Select(letter => $"&id={letter.Id}").ToListAsync();

        await RunSqlAsync(b, "alter table phased_outbox rename to away");
        var confirmation = await site.OpenAsync("/events/actions?do=discard&state=dead");
        var selection = await site.OpenAsync($"/events/actions?do=discard{string.Concat(ids)}");
        await RunSqlAsync(b, "alter table away rename to phased_outbox");
        var run = await site.ConfirmAsync(confirmation);

        Assert.Equal("1 of 1 discarded", run.TextOf(".progress"));
        Assert.Equal(["older"], (await site.OpenAsync(Letters)).Texts(".letter .about .subject"));
        Assert.Contains("a database that has not answered", selection.TextOf(".dialog .banner.waiting"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Retry_WhileAnotherDatabaseIsAway_EndsWellForOneLetterAndForAll()
    {
        await using var a = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var b = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await StartAsync(a, b, o => o.Journal = false);
        await StrandAsync(site, "a", "1");
        await StrandAsync(site, "a", "2");
        site.Get<Shipping>().CutOff.Clear();
        await RunSqlAsync(b, "alter table phased_outbox rename to away");

        await site.SubmitAsync((await site.OpenAsync(Letters)).QuerySelector("form[action$=retry]"));
        var run = await site.ConfirmAsync(await site.OpenAsync("/events/actions?do=retry"));

        Assert.Equal("Finished.", run.TextOf(".good[role=status] b"));
        Assert.Equal(["1 delivered", "0 failed again", "0 still waiting"], run.Texts(".outcome li"));
        Assert.Equal([301, 304], site.Logs.Entries.Select(entry => entry.EventId.Id).Where(id => id is 301 or 304 or 305));
    }

    [Fact]
    public async Task Tenants_ThatAreOnlyCarried_AreLabelledAndKeptApartButOtherValuesCannotBeSearched()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database, all => CarryTenant(all).AddEvents().AddDashboard(o => o.HidePayloads = true));
        await StrandAsync(site, "a", "42");
        await FireAsync(site, "b", new OrderShipped("42"));

        var list = await site.OpenAsync(Letters);
        var story = await site.FollowAsync(list.QuerySelector(".letter .about .subject"));

        Assert.Equal(["OrderPlaced"], story.Texts(".timeline h2 a"));
        Assert.Equal("a", story.TextOf(".heading .tag"));
        Assert.NotEmpty((await site.OpenAsync("/events/deliveries?tenant=tenant%3Da")).Texts(".delivery"));
        foreach (var guess in new[] { "alice", "user=alice", "tenant=a,user=alice" })
        {
            Assert.Empty((await site.OpenAsync($"/events/deliveries?tenant={Uri.EscapeDataString(guess)}")).Texts(".delivery"));
        }
    }

    private static IServiceCollection CarryTenant(IServiceCollection services) =>
        services.AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>());

    private static Task<Site> StartAsync(TestDatabase a, TestDatabase b, Action<OutboxOptions>? outbox = null) => Shop.StartAsync(
        a.Store,
        scope => scope.GetRequiredService<Tenant>().Name == "b" ? b : a,
        services => CarryTenant(services).AddSingleton<IOutboxTenants, TwoTenants>(),
        outbox);

    private static async Task FireAsync<T>(Site site, string tenant, T payload)
        where T : notnull
    {
        await using var scope = site.Services.CreateAsyncScope();
        scope.ServiceProvider.GetRequiredService<Tenant>().Name = tenant;
        await scope.ServiceProvider.GetRequiredService<IEvent<T>>().Standalone().FireAsync(payload);
    }

    private static async Task StrandAsync(Site site, string tenant, string number)
    {
        var dead = await site.CountAsync(DeliveryState.Dead);
        await FireAsync(site, tenant, new OrderPlaced(number, "Atlantis"));
        await site.UntilAsync(DeliveryState.Dead, dead + 1);
    }

    private static async Task RunSqlAsync(TestDatabase database, string sql)
    {
        await using var connection = database.CreateConnection();
        await connection.OpenAsync();
        await using var command = connection.CreateCommand();
        command.CommandText = sql;
        await command.ExecuteNonQueryAsync();
    }

    private sealed class Tenant : IContextCarrier
    {
        public string Name { get; set; } = "a";

        public void Capture(IDictionary<string, string> values) => (values["tenant"], values["user"]) = (Name, "alice");

        public void Restore(IReadOnlyDictionary<string, string> values) => Name = values.GetValueOrDefault("tenant", Name);
    }

    private sealed class TwoTenants : IOutboxTenants
    {
        public IAsyncEnumerable<IReadOnlyDictionary<string, string>> ListAsync(CancellationToken cancellationToken) =>
            "ab".Select(name => new Dictionary<string, string> { ["tenant"] = $"{name}" }).ToAsyncEnumerable();
    }
}
