using System.Data.Common;
using Dapper;
using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore.Storage;
using Npgsql;

namespace Phased.Persistence.Tests;

/// <summary>The ways in which a context can come by its connection, and share it.</summary>
public sealed class ConnectionTests
{
    [Fact]
    public async Task DataSource_EverySourceWorks()
    {
        await using var source = NpgsqlDataSource.Create((await SharedDatabases.GetAsync(Store.Postgres)).ConnectionString);
        await using var app = await StartAsync(Store.Postgres, options => options.UseNpgsql(source));

        await AssertWorksAsync(app, app.Has, Enum.GetValues<Source>());
    }

    [Fact]
    public async Task OneOpenConnectionInMemory_EverySourceButAScopeWorks()
    {
        await using var connection = new SqliteConnection("Data Source=:memory:");
        await connection.OpenAsync();
        await using var app = await StartAsync(Store.Sqlite, options => options.UseSqlite(connection));
        await app.Open().Db.Database.EnsureCreatedAsync();

        await AssertWorksAsync(app, id => connection.ExecuteScalar<bool>($"select count(*) from items where id = {id}"), Source.Explicit, Source.BareSave, Source.RunAsync);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task DerivedContext_ChoosesItsProviderInOnConfiguring_EverySourceWorks(Store store)
    {
        await using var app = await App.StartWithAsync(store, (services, database) =>
            services.AddSingleton(database).AddDbContext<ShopDb>().AddScoped<ShopDb, SelfConfiguredDb>().AddEvents().AddPersistence<ShopDb>());

        await AssertWorksAsync(app, app.Has, Enum.GetValues<Source>());
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task SharedTransaction_HasEnded_TheBorrowersLeftoverIsNoCandidate(Store store)
    {
        await using var app = await StartWithTwoAsync(store);
        var unit = app.Open();
        await using (var shared = await unit.Begin())
        {
            await unit.Services.GetRequiredService<UsersDb>().Database.UseTransactionAsync(shared.GetDbTransaction());
        }

        app.AssertStored(await unit.PlaceAndSave());
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task ForConnection_TwiceWithAContextThatBorrows_EachIsATransactionOfItsOwn(Store store)
    {
        await using var app = await StartWithTwoAsync(store);
        var unit = app.Open();
        var connection = unit.Services.GetRequiredService<DbConnection>();
        await connection.OpenAsync();
        var (work, ids) = (unit.Transactions.For(connection), new[] { App.NewId(), App.NewId() });
        foreach (var id in ids)
        {
            await work.RunAsync(async (services, token) =>
            {
                await unit.Db.Database.UseTransactionAsync(work.Current!.DbTransaction, token);
                unit.Db.Add(new Order { Number = id }.Raise(new Happened(id)));
                await services.SaveRow(id);
            });
        }

        Assert.All(ids, app.AssertStored);
    }

    [Theory, InlineData(Source.Scope), InlineData(Source.Explicit), InlineData(Source.RunAsync)]
    public async Task SqliteRollsBackByItself_CallerGoesOn_NothingIsStoredOrAnnounced(Source source)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id, later) = (app.Open(), App.NewId(), App.NewId());

        await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, async () =>
        {
            await unit.PlaceAndSave(new Happened(id));
            await Assert.ThrowsAsync<SqliteException>(() => unit.Db.Database.ExecuteSqlAsync($"insert or rollback into items values ({id}, 0)"));
            await Record.ExceptionAsync(() => unit.Services.InsertRow(later));
        }));

        app.AssertLost(id);
        Assert.False(app.Has(later));
    }

    private static async Task AssertWorksAsync(App app, Func<int, bool> has, params Source[] sources)
    {
        foreach (var (source, async) in sources.SelectMany(source => new[] { (source, false), (source, true) }))
        {
            var (id, before, after, vetoed) = (App.NewId(), App.NewId(), App.NewId(), App.NewId());
            var unit = app.Open(async);
            await unit.InTransaction(source, () => unit.Place(new Checked(id) { BeforeCompletion = s => s.AddRow(before), AfterSuccess = s => s.SaveRow(after) }));
            var error = await Record.ExceptionAsync(() => unit.InTransaction(source, () => unit.Place(new Checked(vetoed) { BeforeCompletion = _ => throw new PlannedException() })));

            Assert.IsType<PlannedException>(error?.GetBaseException());
            Assert.Equal(Outcomes.Success, app.Heard.OutcomeOf(id));
            Assert.Equal(Outcomes.Failure, app.Heard.OutcomeOf(vetoed));
            Assert.True(has(id));
            Assert.True(has(before));
            Assert.True(has(after));
            Assert.False(has(vetoed));
        }
    }

    private static Task<App> StartAsync(Store store, Action<DbContextOptionsBuilder> options) =>
        App.StartWithAsync(store, (services, _) => services.AddDbContext<ShopDb>(options).AddEvents().AddPersistence<ShopDb>());

    private static Task<App> StartWithTwoAsync(Store store) => App.StartWithAsync(store, (services, database) =>
    {
        void Configure(IServiceProvider scope, DbContextOptionsBuilder options) =>
            _ = store == Store.Sqlite ? options.UseSqlite(scope.GetRequiredService<DbConnection>()) : options.UseNpgsql(scope.GetRequiredService<DbConnection>());
        services.AddScoped(_ => database.CreateConnection()).AddDbContext<ShopDb>(Configure).AddDbContext<UsersDb>(Configure);
        services.AddEvents().AddPersistence<ShopDb>().AddPersistence<UsersDb>();
    });

    private sealed class SelfConfiguredDb(DbContextOptions<ShopDb> options, TestDatabase database) : ShopDb(options)
    {
        protected override void OnConfiguring(DbContextOptionsBuilder optionsBuilder) => database.Configure(optionsBuilder);
    }
}
