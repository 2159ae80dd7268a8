using System.Data.Common;
using StackExchange.Profiling.Data;

namespace Phased.Outbox.Tests;

/// <summary>Which connections an outbox without a context works with.</summary>
public abstract class ConnectionContract(Store store) : OutboxTest(store, Access.Dapper)
{
    [Fact]
    public async Task Fire_OnAnotherDatabasesConnection_IsRefused()
    {
        var app = await StartAsync(WriteOnly);
        var other = await NewDatabaseAsync<ShopDb>();
        await using var connection = other.CreateConnection();
        await using var transaction = await app.Host.Services.GetRequiredService<ITransactions>().For(connection).BeginAsync();

        var refusal = Assert.Throws<InvalidOperationException>(() => app.Host.Services.GetRequiredService<IEvent<Placed>>().Fire(new Placed(1)));
        await transaction.CommitAsync();

        Assert.Contains("could not commit with the data", refusal.Message);
        Assert.Equal(0, await CountAsync("phased_outbox"));
        Assert.Equal(0, await CountAsync("phased_outbox", other));
    }

    [Fact]
    public async Task Outboxes_InTwoDatabases_EachGetTheRowsOfTheirConnectionAndAnUnclearFireIsRefused()
    {
        var other = await NewDatabaseAsync<ShopDb>();
        var app = await StartAsync(more: events => events.AddOutbox(Dialect, _ => other.CreateConnection(), WriteOnly));
        var placed = app.Host.Services.GetRequiredService<IEvent<Placed>>();
        await using var connection = other.CreateConnection();

        await app.CommitAsync(new Placed(1));
        await app.Host.Services.GetRequiredService<ITransactions>().For(connection).RunAsync(async (_, token) => await placed.FireAsync(new Placed(2), token));
        var unclear = Assert.Throws<InvalidOperationException>(() => placed.Fire(new Placed(3)));

        await app.UntilAsync(pending: 1);
        Assert.Equal([1], Script.Numbers);
        Assert.Equal(1, await CountAsync("phased_outbox", other));
        Assert.Contains("transactions.For(connection)", unclear.Message);
    }

    [Theory]
    [InlineData("profiled")]
    [InlineData("opaque")]
    [InlineData("open")]
    public async Task Connection_WrappedOrAlreadyOpen_DeliversAndHasEffectsOnce(string kind)
    {
        DbConnection Connect()
        {
            var connection = Database.CreateConnection();
            if (kind == "open")
            {
                connection.Open();
                return connection;
            }

            return kind == "profiled" ? new ProfiledDbConnection(connection, null) : new OpaqueConnection(connection);
        }

        Script.OnCall = call => call is { Number: 1, Metadata.Attempt: 1 } ? throw new TimeoutException() : Task.CompletedTask;
        var app = await StartAsync(more: events => events.Services.AddTransient(_ => Connect()));

        await app.CommitAsync(PayInTurn("k", 1), PayInTurn("k", 2));
        await app.InTransactionAsync(events => App.FireAsync(events, Pay(3)), _ => Task.CompletedTask);

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 2], (await app.BookingsAsync()).ToList());
    }

    [Fact]
    public async Task Table_SharedWithAnEfCoreApplication_HasEachDeliverTheOthersRowsInOrder()
    {
        async Task WithEfCoreAsync(Func<ShopDb, IEvent<object>, Task> work, Action<OutboxOptions> options)
        {
            var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(null);
            builder.Services.AmongMany();
            builder.Services.AddSingleton(Script).AddDbContext<ShopDb>(Database.Configure)
                .AddEvents(o => o.ObserverFilter = observer => Runs(observer, builder.Services)).AddPersistence<ShopDb>(o => options(o.Outbox));
            using var host = builder.Build();
            await host.StartAsync();
            await new App(host, new LogCollector(), Store, Access.EfCore).InScopeAsync(work);
            await host.StopAsync();
        }

        await StoreAsync(new Stepped("k", 1));
        await WithEfCoreAsync((_, _) => Script.FinishedAsync(1), PollOften);
        await WithEfCoreAsync((db, events) => App.SaveAsync(db, events, new Stepped("k", 2)), WriteOnly);
        await StoreAsync(new Stepped("k", 3));
        await (await StartAsync()).UntilAsync(pending: 0);

        Assert.Equal([1, 2, 3], Script.Numbers);
    }

    [Fact]
    public async Task Tenants_ListedOrNot_AreServedOrRefused()
    {
        var databases = new Dictionary<string, TestDatabase> { ["a"] = Database, ["b"] = await NewDatabaseAsync<ShopDb>() };
        var list = new TenantList { Names = { "a" } };
        var app = await StartAsync(more: events => events.Services
            .AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>()).AddSingleton<IOutboxTenants>(list)
            .AddTransient(scope => databases[scope.GetRequiredService<Tenant>().Name!].CreateConnection()));

        await app.CommitAsync(events => App.FireAsync(events, Pay(1)), "a");
        await Assert.ThrowsAsync<InvalidOperationException>(() => app.CommitAsync(events => App.FireAsync(events, Pay(0)), "b"));
        list.Names.Add("b");
        await app.CommitAsync(events => App.FireAsync(events, Pay(2)), "b");

        await app.UntilAsync(pending: 0);
        Assert.Equal(1, Assert.Single(await app.BookingsAsync("a")));
        Assert.Equal(2, Assert.Single(await app.BookingsAsync("b")));
    }

    [Fact]
    public async Task Tenants_ShareADatabase_ATransactionalObserverHasItsOwnTenantAndThatOnesConnection()
    {
        var tenant = new FlowingTenant();
        var connectedAs = new System.Collections.Concurrent.ConcurrentDictionary<DbConnection, string?>();
        DbConnection Connect(IServiceProvider scope)
        {
            var connection = Database.CreateConnection();
            connectedAs[connection] = tenant.Name;
            return connection;
        }

        var seen = new List<string>();
        Script.OnCall = call =>
        {
            var connection = call.Scope.GetRequiredService<ITransactions>().Current!.DbTransaction!.Connection!;
            seen.Add($"{tenant.Name} as {connectedAs[connection]}");
            return Task.CompletedTask;
        };
        var app = await StartAsync(more: events => events.Services
            .AddSingleton<IContextCarrier>(tenant).AddSingleton<IOutboxTenants>(new TenantList { Names = { "a", "b" } }).AddTransient(Connect));

        foreach (var name in new[] { "a", "b" })
        {
            tenant.Name = name;
            await app.CommitAsync(Pay(1));
            await app.UntilAsync(pending: 0);
        }

        Assert.Equal(["a as a", "b as b"], seen);
    }

    private sealed class FlowingTenant : IContextCarrier
    {
        private readonly AsyncLocal<string?> _name = new();

        public string? Name { get => _name.Value; set => _name.Value = value; }

        public void Capture(IDictionary<string, string> values)
        {
            if (Name is not null)
            {
                values["tenant"] = Name;
            }
        }

        public void Restore(IReadOnlyDictionary<string, string> values) => Name = values.GetValueOrDefault("tenant");
    }
}
