using System.Data.Common;
using Dapper;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Persistence.Tests;

/// <summary>Transactions that the database ends by itself, after which it would commit each statement on its own.</summary>
public sealed class EarlyEndTests
{
    private static readonly Store[] MySqlFamily = [Store.MariaDb, Store.MySql];

    public static TheoryData<Store> Stores => new(MySqlFamily);

    public static MatrixTheoryData<Store, bool> BothWays => new(MySqlFamily, [false, true]);

    public static MatrixTheoryData<Store, Source, bool> Sources => new(MySqlFamily, Enum.GetValues<Source>(), [false, true]);

    public static MatrixTheoryData<Store, Source> LocalSources => new(MySqlFamily, [Source.Explicit, Source.RunAsync]);

    [Theory, MemberData(nameof(Sources))]
    public async Task Deadlock_IsCaught_NothingIsStoredOrAnnounced(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);
        await AssertNothingSurvivesAsync(app, app.Open(async), source);
    }

    [Theory, MemberData(nameof(Stores))]
    public async Task Deadlock_InAScopeWithoutXa_IsCaught_NothingIsStoredOrAnnounced(Store store)
    {
        await using var app = await App.StartAsync(store, (options, database) =>
            options.UseMySql(database.ConnectionString + ";UseXaTransactions=false", store.MySqlVersion()));
        await AssertNothingSurvivesAsync(app, app.Open(), Source.Scope);
    }

    [Theory, MemberData(nameof(LocalSources))]
    public async Task Deadlock_OfAStatementThatEfDoesNotSee_IsCaught_TheCommitterGetsAnError(Store store, Source source)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(), App.NewId());

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => unit.InTransaction(source, async () =>
        {
            await unit.PlaceAndSave(new Checked(id));
            var transaction = unit.Db.Database.CurrentTransaction!.GetDbTransaction();
            await Deadlock.CauseAsync(app.Database, sql => transaction.Connection!.ExecuteAsync(sql, transaction: transaction));
        }));

        Assert.Contains("the database has rolled it back", error.Message);
        Assert.Equal($"InProgress {Outcomes.Failure}", app.Heard.Of(id));
    }

    [Theory, MemberData(nameof(BothWays))]
    public async Task Deadlock_OnAPlainConnectionWithAHistory_IsCaught_TheEventFails(Store store, bool staysOpen)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(), App.NewId());

        // With a pool of one, the unit of work gets the session that sent the DDL.
        await using var connection = app.Database.CreateConnection();
        connection.ConnectionString += $";MaximumPoolSize=1;ApplicationName=history{id}";
        await connection.OpenAsync();
        await connection.ExecuteAsync($"create table earlier_{id} (id integer)");
        await (staysOpen ? Task.CompletedTask : connection.CloseAsync());
        var transactions = unit.Transactions.For(connection);

        await Assert.ThrowsAsync<InvalidOperationException>(() => transactions.RunAsync(async (_, _) =>
        {
            var transaction = transactions.Current!.DbTransaction;
            await connection.ExecuteAsync("insert into items values (@id, 0)", new { id }, transaction);
            await unit.Fire(new Happened(id));
            await Deadlock.CauseAsync(app.Database, sql => connection.ExecuteAsync(sql, transaction: transaction));
        }));

        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(Stores))]
    public async Task Scope_HasAborted_AContextThatTriedToGoOnInIt_WorksAfterIt(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id) = (app.Open(), App.NewId());
        using (App.Scope())
        {
            App.Scope().Dispose();
            await Assert.ThrowsAnyAsync<System.Transactions.TransactionException>(() => unit.Db.Rows.CountAsync());
        }

        await unit.InTransaction(Source.Scope, () => unit.Place(new Happened(id)));

        app.AssertStored(id);
    }

    [Theory, MemberData(nameof(BothWays))]
    public async Task Ddl_CommitsTheTransaction_TheEventSucceeds_OrAfterARollbackIsInDoubt(Store store, bool commits)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open();
        await unit.Begin();
        var id = await unit.PlaceAndSave();
        await unit.Db.Database.ExecuteSqlRawAsync("create table if not exists reports (id integer)");

        await (commits ? unit.Commit() : unit.Rollback());

        Assert.True(app.Has(id));
        Assert.Equal(commits ? Outcomes.Success : Outcomes.InDoubt, app.Heard.Of(id));
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task Driver_HasDroppedTheTransaction_LaterWritesAreRefused_AndTheEventFails(bool commits)
    {
        await using var app = await App.StartAsync(Store.Postgres, (options, database) =>
            options.UseNpgsql(new OpaqueConnection(database.CreateConnection()), contextOwnsConnection: true));
        var (unit, later) = (app.Open(), App.NewId());
        var transaction = await unit.Begin();
        var id = await unit.PlaceAndSave();
        ((OpaqueConnection)unit.Db.Database.GetDbConnection()).RollBackAsTheServer();

        if (commits)
        {
            await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Services.InsertRow(later));
            await Assert.ThrowsAsync<InvalidOperationException>(unit.Commit);
        }

        await transaction.DisposeAsync();
        app.AssertLost(id);
        Assert.False(app.Has(later));
    }

    private static async Task AssertNothingSurvivesAsync(App app, Unit unit, Source source)
    {
        var (id, later) = (App.NewId(), App.NewId());
        async Task LoseAndGoOnAsync(IServiceProvider services)
        {
            await Deadlock.CauseAsync(app.Database, sql => services.Db().Database.ExecuteSqlRawAsync(sql));
            var refusal = await Record.ExceptionAsync(() => services.SaveRow(later));
            Assert.True(refusal?.GetBaseException() is InvalidOperationException or DbException, $"The later save ended with: {refusal}");
            services.Db().ChangeTracker.Clear();
        }

        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () => unit.Place(new Checked(id) { BeforeCompletion = LoseAndGoOnAsync })));

        Assert.Contains("the database has rolled it back", error.Told());
        app.AssertLost(id);
        Assert.False(app.Has(later));
    }
}
