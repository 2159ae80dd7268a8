using System.Data.Common;
using System.Diagnostics;
using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased.TestDatabases.Tests;

/// <summary>The ways in which tests swap a database, and what Phased says when it is not hooked into the result.</summary>
public sealed class HookTests
{
    private static readonly Dictionary<string, Action<IServiceCollection, Action<DbContextOptionsBuilder>>> Registrations = new()
    {
        ["pool"] = (services, options) => services.AddDbContextPool<ShopDb>(options),
        ["factory"] = (services, options) => services.AddDbContextFactory<ShopDb>(options),
        ["pooled factory"] = (services, options) => services.AddPooledDbContextFactory<ShopDb>(options),
    };

    private static readonly Dictionary<string, Action<IServiceCollection, App>> Swaps = new()
    {
        ["the context too"] = (services, app) =>
        {
            App.RemoveOptions(services.RemoveAll<ShopDb>());
            services.AddDbContext<ShopDb>(app.UseDatabase);
        },
        ["all of EF, by name"] = (services, app) =>
        {
            RemoveEf(services);
            services.AddDbContext<ShopDb>(app.UseDatabase);
        },
        ["for a pool"] = (services, app) =>
        {
            App.RemoveOptions(services.RemoveAll<ShopDb>());
            services.AddDbContextPool<ShopDb>(app.UseDatabase);
        },
        ["options by hand"] = (services, app) => services.Replace(ServiceDescriptor.Scoped(scope => app.NewOptions().UseEvents(scope).Options)),
    };

    public static MatrixTheoryData<Kind, string> EachRegistration { get; } = new([Kind.EfProvider, Kind.OneConnection], Registrations.Keys);

    public static MatrixTheoryData<Kind, string> EachSwap { get; } = new([Kind.EfProvider, Kind.OneConnection], Swaps.Keys);

    [Theory, MemberData(nameof(EachRegistration))]
    public async Task Swap_OfAPoolOrAFactory_KeepsTheHook(Kind kind, string registration)
    {
        await using var app = new App(kind) { Register = Registrations[registration] };
        await app.StartAsync();

        await AssertWorksAsync(app);
    }

    [Theory, MemberData(nameof(EachSwap))]
    public async Task Swap_ThatRemovesMore_KeepsTheHook(Kind kind, string swap)
    {
        await using var app = new App(kind);
        await app.StartAsync(services => Swaps[swap](services, app));

        await AssertWorksAsync(app);
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task Swap_ToConnectionsOfTheSharedCache_KeepsRowsInMemoryOnlyIfAllHaveOne(bool isOne)
    {
        await using var app = new App(Kind.SharedCache);
        await using var one = new SqliteConnection(app.ConnectionString);
        await one.OpenAsync();
        void Use(DbContextOptionsBuilder options) => options.UseSqlite(isOne ? one : new SqliteConnection(app.ConnectionString), contextOwnsConnection: !isOne);
        await app.StartAsync(services => With(Use)(services, app));

        await AssertWorksAsync(app);
        Assert.Equal(isOne, app.Logs.Entries.Any(entry => entry.EventId.Id == 178));
    }

    [Fact]
    public async Task Swap_ToOneConnectionOfTheSharedCacheThatIsClosedBetweenUses_KeepsItsRows()
    {
        await using var app = new App(Kind.SharedCache);
        await using var one = new SqliteConnection(app.ConnectionString);
        await app.StartAsync(services => With(options => options.UseSqlite(one))(services, app));

        await app.InScopeAsync((_, scope) =>
            scope.GetRequiredService<IEvent<Overdue>>().Standalone().FireAsync(new("later", DateTimeOffset.UtcNow.AddDays(1))).AsTask());
        await app.InScopeAsync((db, _) => db.Invoices.CountAsync());

        Assert.Equal(1, (await app.Services.GetRequiredService<IOutbox>().GetStatusAsync()).Pending);
    }

    [Fact]
    public async Task Swap_ToOneConnectionWithoutAWorker_LeavesTheRowsInTheirTable()
    {
        await using var app = new App(Kind.OneConnection);
        await app.StartAsync(services =>
        {
            With(app.UseDatabase)(services, app);
            services.AddEvents().AddPersistence<ShopDb>(options => options.Outbox.RunWorker = false);
        });

        await app.PlaceAsync(1);

        await app.InScopeAsync(async (db, _) =>
            Assert.NotEmpty(await db.Database.SqlQuery<string>($"select observer as Value from phased_outbox").ToListAsync()));
    }

    [Fact]
    public async Task Swap_ToAConnectionThatTheContainerOwns_KeepsTheHook()
    {
        await using var app = new App(Kind.OneConnection);
        await app.StartAsync(services =>
        {
            services.RemoveAll<IDbContextOptionsConfiguration<ShopDb>>();
            services.AddSingleton<DbConnection>(_ =>
            {
                var connection = new SqliteConnection("DataSource=:memory:");
                connection.Open();
                return connection;
            });
            services.AddDbContext<ShopDb>((provider, options) => options.UseSqlite(provider.GetRequiredService<DbConnection>()));
        });
        await app.InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());

        await app.PlaceAsync(1);

        await app.IdleAsync();
        await app.InScopeAsync(async (db, _) => Assert.Equal(1, await db.Invoices.CountAsync()));
    }

    [Theory, MemberData(nameof(App.Kinds), MemberType = typeof(App))]
    public async Task UseEvents_OnOptionsBuiltByHand_FiresTheEventsOfEntitiesAndLetsOthersJoin(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();
        var options = app.NewOptions();

        await using var db = new ShopDb(options.UseEvents(app.Services).Options);
        db.AddRange(Order.Place(1), new Order { Id = 2 });
        await app.Services.GetRequiredService<IEvent<OrderPlaced>>().In(db).FireAsync(new OrderPlaced(2));
        Assert.Empty(await app.InvoicesAsync());
        await db.SaveChangesAsync();

        Assert.Equal([1, 2], await app.InvoicesAsync());
    }

    [Fact]
    public void UseEvents_WithoutAddPersistence_IsRefused()
    {
        using var services = new ServiceCollection().BuildServiceProvider();

        var refusal = Assert.Throws<InvalidOperationException>(() => new DbContextOptionsBuilder<ShopDb>().UseEvents(services));

        Assert.Contains("AddPersistence<ShopDb>()", refusal.Message);
    }

    [Theory, InlineData(Kind.EfProvider), InlineData(Kind.OneConnection)]
    public async Task Save_WithoutTheHook_WarnsOnceAndLeavesTheEventsInTheEntity(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();
        await using var db = new ShopDb(app.NewOptions().Options);
        var order = Order.Place(1);

        await db.Add(order).Context.SaveChangesAsync();
        db.Add(Order.Place(2)).Context.SaveChanges();

        Assert.Matches(@"not hooked into a ShopDb.*UseEvents\(services\)", Assert.Single(app.Logs.Problems).Message);
        Assert.Single(order.TakeEvents());
        Assert.Empty(app.Script.Heard);
    }

    [Fact]
    public async Task Save_WithTheHook_LeavesNobodyListeningToEfsDiagnostics()
    {
        await using var app = new App(Kind.SharedCache);
        await app.StartAsync();
        await using var hooked = new ShopDb(app.NewOptions().UseEvents(app.Services).Options);
        await using var unhooked = new ShopDb(app.NewOptions().Options);

        await hooked.SaveChangesAsync();

        Assert.False(((DiagnosticListener)hooked.GetService<DiagnosticSource>()).IsEnabled());
        Assert.True(((DiagnosticListener)unhooked.GetService<DiagnosticSource>()).IsEnabled());
    }

    [Fact]
    public async Task Swap_ToOneNameInTwoRoots_GivesEachItsOwnOutbox()
    {
        await using App first = new(Kind.EfProvider), second = new(Kind.EfProvider);
        foreach (var (app, root) in new[] { (first, new InMemoryDatabaseRoot()), (second, new InMemoryDatabaseRoot()) })
        {
            await app.StartAsync(services => With(options => options.UseInMemoryDatabase("shop", root))(services, app));
        }

        await first.Services.GetRequiredService<IEvent<Overdue>>().FireAsync(new("later", DateTimeOffset.UtcNow.AddDays(1)));

        Assert.Equal(1, (await first.Services.GetRequiredService<IOutbox>().GetStatusAsync()).Pending);
        Assert.Equal(0, (await second.Services.GetRequiredService<IOutbox>().GetStatusAsync()).Pending);
    }

    [Fact]
    public async Task Start_AfterASwapThatCannotWork_NamesTheCause()
    {
        await using var internals = new ServiceCollection().AddEntityFrameworkInMemoryDatabase().BuildServiceProvider();

        await AssertRefusedAsync("UseEvents(services)", (services, app) => services.AddSingleton(app.NewOptions().Options));
        await AssertRefusedAsync("two database providers", (services, app) => services.RemoveAll<DbContextOptions<ShopDb>>().AddDbContext<ShopDb>(app.UseDatabase));
        await AssertRefusedAsync("another database in memory", With(options => options.UseInMemoryDatabase(Guid.NewGuid().ToString())));
        await AssertRefusedAsync("one open connection", With(options => options.UseSqlite("DataSource=:memory:")));
        await AssertRefusedAsync("UseInternalServiceProvider", With(options => options.UseInMemoryDatabase("own").UseInternalServiceProvider(internals)));
        await AssertRefusedAsync("is a singleton", (services, app) =>
        {
            App.RemoveOptions(services.RemoveAll<ShopDb>());
            services.AddDbContext<ShopDb>(app.UseDatabase, ServiceLifetime.Singleton);
        });
        await AssertRefusedAsync("was removed from the services", (services, app) =>
        {
            RemoveEf(services.RemoveAll<ShopDb>());
            services.AddDbContext<ShopDb>(app.UseDatabase);
        });
    }

    private static Action<IServiceCollection, App> With(Action<DbContextOptionsBuilder> options) => (services, _) =>
    {
        App.RemoveOptions(services);
        services.AddDbContext<ShopDb>(options);
    };

    private static void RemoveEf(IServiceCollection services) =>
        services.Where(service => service.ServiceType.Namespace?.StartsWith("Microsoft.EntityFrameworkCore", StringComparison.Ordinal) == true)
            .ToList().ForEach(service => services.Remove(service));

    private static async Task AssertRefusedAsync(string cause, Action<IServiceCollection, App> swap)
    {
        await using var app = new App(Kind.EfProvider);
        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => app.StartAsync(services => swap(services, app)));
        Assert.Contains(cause, refusal.Message);
        Assert.DoesNotContain("tenant", refusal.Message);
    }

    private static async Task AssertWorksAsync(App app)
    {
        app.Script.FailAt("billed 2, attempt 1");
        foreach (var id in Enumerable.Range(1, 5))
        {
            await app.PlaceAsync(id);
        }

        Assert.Equal([1, 2, 3, 4, 5], await app.InvoicesAsync());
    }
}
