using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Hosting;

namespace Phased.Persistence.Tests;

public sealed class RegistrationTests
{
    public enum Form
    {
        Plain,
        Interface,
        SharedOptions,
        Pool,
        Factory,
        PooledFactory,
    }

    public static TheoryData<Form, bool> Forms { get; } = new(from form in Enum.GetValues<Form>() from first in new[] { false, true } select (form, first));

    [Theory, MemberData(nameof(Forms))]
    public async Task EveryForm_InEitherOrder_IsHooked_AndKeepsNothingForTheNextScope(Form form, bool persistenceFirst)
    {
        await using var app = await StartAsync(form, persistenceFirst);
        var first = app.Open();
        var abandoned = await first.Place();
        await first.DisposeAsync();
        app.AssertLost(abandoned);

        foreach (var source in Enum.GetValues<Source>())
        {
            await using var unit = app.Open();
            var (fired, raised) = (App.NewId(), App.NewId());
            await unit.InTransaction(source, async () =>
            {
                await unit.Place(new Checked(fired));
                unit.Db.Add(new Order { Number = raised }.Raise(new Checked(raised) { InProgress = services => services.AddRow(raised) }));
            });
            Assert.All([fired, raised], app.AssertStored);
        }

        app.AssertLost(abandoned);
    }

    [Theory]
    [InlineData(Form.Plain, true)]
    [InlineData(Form.SharedOptions, false)]
    [InlineData(Form.Pool, true)]
    [InlineData(Form.Pool, false)]
    [InlineData(Form.Factory, false)]
    [InlineData(Form.PooledFactory, false)]
    public async Task EntityEvent_RunsInTheScopeThatBuiltTheContext(Form form, bool persistenceFirst)
    {
        Assert.SkipWhen(form == Form.Pool && persistenceFirst && Fallbacks.AreForced, "Only EF's own lease shows the scope of a late pool.");
        await using var app = await StartAsync(form, persistenceFirst);
        var unit = app.Open();
        IServiceProvider? seen = null;
        unit.Db.Add(new Order { Number = App.NewId() }.Raise(new Immediate(services => Task.FromResult(seen = services))));
        await unit.Save();

        Assert.Same(unit.Services, seen);
    }

    [Theory]
    [InlineData(Form.Factory)]
    [InlineData(Form.PooledFactory)]
    public async Task In_NamesAContextFromAFactory_AndItsObserversWorkInItsTransaction(Form form)
    {
        await using var app = await StartAsync(form, persistenceFirst: false);
        var (id, extra, chained) = (App.NewId(), App.NewId(), App.NewId());
        var events = app.Services.GetRequiredService<IEvent<Happened>>();
        await using var db = await app.Services.GetRequiredService<IDbContextFactory<ShopDb>>().CreateDbContextAsync();
        db.Add(new Row { Id = id });
        await events.In(db).FireAsync(new Checked(id)
        {
            InProgress = services => services.Fire(new Happened(chained)),
            BeforeCompletion = services => services.AddRow(extra),
        });
        Assert.Empty(app.Heard.In("AfterSuccess"));
        await db.SaveChangesAsync();

        Assert.Equal([id, chained], app.Heard.In("AfterSuccess"));
        Assert.True(app.Has(id));
        Assert.True(app.Has(extra));
    }

    [Theory, InlineData(Form.Factory), InlineData(Form.PooledFactory)]
    public async Task In_FromALiveScope_ObserversThatUseTheScopesContextWorkInTheNamedOnesTransaction(Form form)
    {
        await using var app = await StartAsync(form, persistenceFirst: false);
        var (unit, id, left, saved) = (app.Open(), App.NewId(), App.NewId(), App.NewId());
        await using var db = await app.Services.GetRequiredService<IDbContextFactory<ShopDb>>().CreateDbContextAsync();
        await using var transaction = await db.Database.BeginTransactionAsync();
        db.Add(new Row { Id = id });
        await unit.Events.In(db).FireAsync(new Checked(id) { InProgress = services => services.SaveRow(saved), BeforeCompletion = services => services.AddRow(left) });
        await db.SaveChangesAsync();
        var isEarly = app.Has(saved);
        var unrelated = unit.Transactions.Current;
        await transaction.CommitAsync();

        app.AssertStored(id);
        Assert.False(isEarly);
        Assert.True(app.Has(saved));
        Assert.True(app.Has(left));
        Assert.Null(unrelated);
    }

    [Fact]
    public async Task PooledContext_IsBackInItsPoolAtTheCommit_ObserversDoNotGetIt()
    {
        await using var app = await StartAsync(Form.PooledFactory, persistenceFirst: false);
        var (id, factory) = (App.NewId(), app.Services.GetRequiredService<IDbContextFactory<ShopDb>>());
        ShopDb? seen = null;
        ShopDb next;
        IEvent<object> stale;
        using (var scope = App.Scope())
        {
            await using (var db = await factory.CreateDbContextAsync())
            {
                stale = app.Services.GetRequiredService<IEvent<object>>().In(db);
                db.Add(new Order { Number = id }.Raise(new Checked(id) { BeforeCompletion = services => Task.FromResult((seen = services.Db()).Add(new Row { Id = id })) }));
                await db.SaveChangesAsync();
            }

            next = await factory.CreateDbContextAsync();
            scope.Complete();
        }

        await using (next)
        {
            Assert.NotSame(next, seen);
            app.AssertStored(id);
            Assert.Throws<ObjectDisposedException>(() => stale.Fire(new Happened(App.NewId())));
        }
    }

    [Fact]
    public async Task Resolving_AContextOfAFactoryForm_DoesNotConfigureItYet()
    {
        await using var app = await App.StartWithAsync(Store.Sqlite, (services, _) => services.AddDbContextFactory<TenantDb>().AddEvents().AddPersistence<TenantDb>());
        var db = app.Open().Services.GetRequiredService<TenantDb>();
        db.Tenant = "chosen";

        Assert.Equal("Data Source=chosen", db.Database.GetConnectionString());
    }

    [Fact]
    public async Task Fire_BuildsNoContext()
    {
        await using var app = await App.StartWithAsync(Store.Sqlite, (services, _) =>
            services.AddDbContext<ShopDb>(_ => throw new PlannedException()).AddEvents().AddPersistence<ShopDb>());
        await app.Open().Fire(new Happened(1));

        Assert.Equal(Outcomes.Success, app.Heard.Of(1));
    }

    [Fact]
    public async Task Context_ReplacedAsATestHostDoes_StaysHooked()
    {
        await using var app = await App.StartWithAsync(Store.Sqlite, (services, database) =>
        {
            services.AddDbContext<ShopDb>(options => options.UseNpgsql()).AddEvents().AddPersistence<ShopDb>();
            services.RemoveAll<IDbContextOptionsConfiguration<ShopDb>>().AddDbContext<ShopDb>(database.Configure);
        });

        app.AssertStored(await app.Open().PlaceAndSave());
    }

    [Fact]
    public async Task Fire_TwoCandidates_IsRefused_UnlessOneIsNamed()
    {
        await using var app = await App.StartWithAsync(Store.Postgres, (services, database) =>
        {
            services.AddDbContext<ShopDb>(database.Configure).AddDbContext<UsersDb>(database.Configure);
            services.AddEvents().AddPersistence<ShopDb>().AddPersistence<UsersDb>();
        });
        var (unit, id) = (app.Open(), App.NewId());
        var users = unit.Services.GetRequiredService<UsersDb>();
        users.Add(new Row { Id = id });
        var saves = await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Place());
        await unit.Begin();
        await users.Database.BeginTransactionAsync();
        var transactions = await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Place());
        await unit.Fire(new Happened(id), unit.Events.In(users));
        await unit.Rollback();
        await users.SaveChangesAsync();
        await users.Database.CommitTransactionAsync();

        Assert.All([saves, transactions], error => Assert.Matches(@"UsersDb.*ShopDb.*In\(db\)", error.Message));
        app.AssertStored(id);
    }

    [Fact]
    public async Task Start_ContextsThatCannotBeHooked_AreNamedInOneMessage()
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        var own = new ServiceCollection().AddEntityFrameworkSqlite().BuildServiceProvider();
        builder.Services.AddSingleton<Heard>().AddDbContext<SelfMadeDb>().AddDbContext<UsersDb>(options => options.UseSqlite().UseInternalServiceProvider(own));
        builder.Services.AddEvents(options => options.ObserverFilter = _ => false).AddPersistence<SelfMadeDb>().AddPersistence<UsersDb>().AddPersistence<ShopDb>();
        using var host = builder.Build();

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => host.StartAsync());

        Assert.Contains("not hooked into this SelfMadeDb", error.Message);
        Assert.Contains("not hooked into this UsersDb", error.Message);
        Assert.Contains("ShopDb was given to AddPersistence, but is not registered", error.Message);
    }

    [Fact]
    public async Task In_AContextWithOptionsOfItsOwn_IsRefused()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        await using var db = new ShopDb(new DbContextOptionsBuilder<ShopDb>().UseSqlite().Options);

        Assert.Contains("UseEvents(services)", Assert.Throws<InvalidOperationException>(() => app.Open().Events.In(db)).Message);
    }

    internal static Task<App> StartAsync(Form form, bool persistenceFirst, Store store = Store.Sqlite) => App.StartWithAsync(store, (services, database) =>
    {
        _ = persistenceFirst ? services.AddEvents().AddPersistence<ShopDb>() : null;
        _ = form switch
        {
            Form.Plain => services.AddDbContext<ShopDb>(database.Configure),
            Form.Interface => services.AddDbContext<IAsyncDisposable, ShopDb>(database.Configure),
            Form.SharedOptions => services.AddDbContext<ShopDb>(database.Configure, optionsLifetime: ServiceLifetime.Singleton),
            Form.Pool => services.AddDbContextPool<ShopDb>(database.Configure),
            Form.Factory => services.AddDbContextFactory<ShopDb>(database.Configure),
            _ => services.AddPooledDbContextFactory<ShopDb>(database.Configure),
        };
        _ = persistenceFirst ? null : services.AddEvents().AddPersistence<ShopDb>();
    });

    private sealed class TenantDb(DbContextOptions<TenantDb> options) : DbContext(options)
    {
        public string? Tenant { get; set; }

        protected override void OnConfiguring(DbContextOptionsBuilder optionsBuilder) => optionsBuilder.UseSqlite($"Data Source={Tenant}");
    }

    private sealed class SelfMadeDb : DbContext
    {
        protected override void OnConfiguring(DbContextOptionsBuilder optionsBuilder) => optionsBuilder.UseSqlite();
    }
}
