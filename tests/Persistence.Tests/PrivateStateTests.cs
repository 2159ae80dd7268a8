using System.Transactions;
using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Phased.Persistence.Tests;

/// <summary>Each read of another library's private state works, or else the log says so and the outcome is still true.</summary>
public sealed class PrivateStateTests
{
    [Theory, InlineData(false), InlineData(true)]
    public async Task ScopedContext_IsFound_AndOnlyALateOneNeedsTheContainer(bool persistenceFirst)
    {
        await using var app = await RegistrationTests.StartAsync(RegistrationTests.Form.Plain, persistenceFirst);

        app.AssertStored(await app.Open().PlaceAndSave());
        app.AssertStored(await app.Open().PlaceAndSave());

        Assert.Equal(persistenceFirst && Fallbacks.AreForced ? 1 : 0, app.Logs.Problems.Count);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task TransientContext_IsJoined(bool persistenceFirst)
    {
        await using var app = await StartAsync(
            persistenceFirst, (services, database) => services.AddDbContext<ShopDb>(database.Configure, ServiceLifetime.Transient));
        var unit = app.Open();

        var id = await unit.Place();
        await unit.DisposeAsync();

        app.AssertLost(id);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task SecondInstance_BehindAnInterface_IsJoined(bool persistenceFirst)
    {
        await using var app = await StartAsync(
            persistenceFirst, (services, database) => services.AddDbContext<ShopDb>(database.Configure).AddScoped<IAsyncDisposable, ShopDb>());
        var (unit, id) = (app.Open(), App.NewId());

        ((ShopDb)unit.Services.GetRequiredService<IAsyncDisposable>()).Add(new Row { Id = id });
        await unit.Fire(new Happened(id));
        await unit.DisposeAsync();

        app.AssertLost(id);
    }

    [Fact]
    public async Task Context_MadeByHandFromTheScopesOptions_IsNotTheScopes()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();
        await using var db = new ShopDb(unit.Services.GetRequiredService<DbContextOptions<ShopDb>>());
        db.Add(new Row { Id = App.NewId() });

        app.AssertStored(await unit.PlaceAndSave());
    }

    [Fact]
    public async Task Strategy_RetriesBeforeAnySaveHasFailed_TheEventOfTheLastAttemptReplacesTheOthers()
    {
        await using var app = await App.StartAsync(Store.Sqlite, new Faults().Retrying);
        var (unit, row, attempts) = (app.Open(), new Row { Id = App.NewId() }, 0);

        await unit.Db.Database.CreateExecutionStrategy().ExecuteAsync(async () =>
        {
            if (Fallbacks.AreForced)
            {
                // What the warning advises.
                unit.Db.ChangeTracker.Clear();
            }

            unit.Db.Add(row);
            await unit.Fire(new Happened(row.Id));
            await (++attempts == 1 ? throw new TransientException() : unit.Save());
        });

        Assert.Equal([row.Id], app.Heard.In("AfterSuccess"));
        Assert.Equal([row.Id], app.Heard.In("AfterFailure"));
        Fallbacks.AssertWarnedIfForced(app, "execution strategy");
    }

    [Fact]
    public async Task Scope_AStatementFailedOnPostgres_DoesNotCommit()
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var (unit, id) = (app.Open(), App.NewId());

        await Assert.ThrowsAsync<TransactionAbortedException>(() => unit.InTransaction(Source.Scope, async () =>
        {
            await unit.PlaceAndSave(new Happened(id));
            await Assert.ThrowsAnyAsync<System.Data.Common.DbException>(() => unit.Services.InsertRow(id));
        }));

        app.AssertLost(id);
        Fallbacks.AssertWarnedIfForced(app, "Npgsql");
    }

    [Fact]
    public async Task SeparateScope_OnALockedSqliteFile_FailsAtTheLatestAtItsTimeout()
    {
        await using var app = await App.StartAsync(
            Store.Sqlite, (options, database) => options.UseSqlite(database.ConnectionString + ";Default Timeout=1"));
        var (unit, outer, inner) = (app.Open(), App.NewId(), App.NewId());

        await unit.InTransaction(Source.Scope, async () =>
        {
            await unit.PlaceAndSave(new Happened(outer));
            using var separate = App.Scope(TransactionScopeOption.Suppress);
            var error = await Assert.ThrowsAnyAsync<Exception>(() => app.Open().Services.SaveRow(inner));
            Assert.Contains(Fallbacks.AreForced ? "database is locked" : "one writer", error.Told());
        });

        app.AssertStored(outer);
        Assert.False(app.Has(inner));
        Fallbacks.AssertWarnedIfForced(app, "TransactionScope");
    }

    [Fact]
    public async Task Interceptors_ReplacedByAnotherLibrary_IsLoggedOnce()
    {
        await using var app = await App.StartAsync(Store.Sqlite, (options, _) => options.ReplaceService<IInterceptors, OwnInterceptors>());

        app.AssertStored(await app.Open().PlaceAndSave());
        app.AssertStored(await app.Open().PlaceAndSave());

        Assert.Contains("replaced EF's IInterceptors for ShopDb", Assert.Single(app.Logs.Problems).Message);
    }

    private static Task<App> StartAsync(bool persistenceFirst, Action<IServiceCollection, TestDatabase> register)
    {
        Assert.SkipWhen(persistenceFirst && Fallbacks.AreForced, "Only the container shows such a context if it is registered late.");
        return App.StartWithAsync(Store.Sqlite, (services, database) =>
        {
            if (persistenceFirst)
            {
                services.AddEvents().AddPersistence<ShopDb>();
                register(services, database);
            }
            else
            {
                register(services, database);
                services.AddEvents().AddPersistence<ShopDb>();
            }
        });
    }

#pragma warning disable EF1001
    private sealed class OwnInterceptors(IServiceProvider services, IEnumerable<IInterceptor> injected, IEnumerable<IInterceptorAggregator> aggregators)
        : Microsoft.EntityFrameworkCore.Diagnostics.Internal.Interceptors(services, injected, aggregators);
#pragma warning restore EF1001
}
