using System.Transactions;
using Npgsql;

namespace Phased.Persistence.Tests;

public sealed class FaultTests
{
    public static TheoryData<Source, bool> Sources { get; } = new(from source in Enum.GetValues<Source>() from async in new[] { false, true } select (source, async));

    [Theory, MemberData(nameof(Sources))]
    public async Task ReplyToCommitIsLost_TheDatabaseIsAsked_AndNothingIsRetried(Source source, bool async)
    {
        using var relay = new Relay(await SharedDatabases.GetAsync(Store.Postgres));
        await using var app = await App.StartAsync(Store.Postgres, (options, _) => Retrying(options, $"{relay.ConnectionString};Maximum Pool Size=1", source));
        var (unit, id) = (app.Open(async), App.NewId());
        relay.CutNext(Cut.BeforeReply, Relay.IsCommit);

        var error = await Record.ExceptionAsync(() => unit.InTransaction(source, () => unit.Place(new Happened(id))));

        // Nothing can keep a scope from throwing.
        Assert.Equal(source == Source.Scope ? typeof(TransactionInDoubtException) : null, error?.GetType());
        app.AssertStored(id);
        Assert.False(unit.Db.ChangeTracker.HasChanges());
        Assert.Contains("the outcome is Committed. Its events: Happened", Assert.Single(app.Problems).Message);
    }

    [Theory, MemberData(nameof(Sources))]
    public async Task ReplyToCommitIsLost_AndTheDatabaseStaysAway_OnlyAfterCompletionRuns_AndNothingIsRetried(Source source, bool async)
    {
        using var relay = new Relay(await SharedDatabases.GetAsync(Store.Postgres));
        await using var app = await App.StartAsync(
            Store.Postgres,
            (options, _) => Retrying(options, relay.ConnectionString, source),
            events => events.CommitCheckTimeout = TimeSpan.FromMilliseconds(50));
        var (unit, id) = (app.Open(async), App.NewId());
        relay.CutNext(Cut.BeforeReply, Relay.IsCommit, meanwhile: async () => relay.LeadTo(null));

        await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () => unit.Place(new Happened(id))));

        Assert.Equal(Outcomes.InDoubt, app.Heard.Of(id));
        Assert.True(app.Has(id));
        Assert.Contains("It is unknown whether the transaction of Happened committed", Assert.Single(app.Problems).Message);
    }

    [Theory, MemberData(nameof(Sources))]
    public async Task BackendIsTerminated_BeforeTheCommit_EventsFail(Source source, bool async)
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var (unit, id) = (app.Open(async), App.NewId());
        async Task TerminateAsync(IServiceProvider services)
        {
            var backend = await services.Db().Database.SqlQuery<int>($"""select pg_backend_pid() as "Value" """).SingleAsync();
            Assert.Equal(1, app.Count("select pg_terminate_backend(@id, 60000)::int", backend));
        }

        await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () => unit.Place(new Checked(id) { BeforeCompletion = TerminateAsync })));

        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(Sources))]
    public async Task StatementFailedOnPostgres_CallerWentOn_TheCommitterGetsAnError(Source source, bool async)
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var (unit, id) = (app.Open(async), App.NewId());
        static Task SwallowAsync(IServiceProvider services) => Assert.ThrowsAsync<PostgresException>(() => services.Db().Database.ExecuteSqlRawAsync("select 1 / 0"));

        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () => unit.Place(new Checked(id) { BeforeCompletion = SwallowAsync })));

        Assert.Contains("25P02", error.Told());
        app.AssertLost(id);
    }

    [Fact]
    public async Task StatementFailedInAScope_ItsContextIsGone_TheCommitterStillGetsAnError()
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var unit = app.Open();
        var scope = App.Scope();
        var id = await unit.PlaceAndSave();
        await Assert.ThrowsAsync<PostgresException>(() => unit.Db.Database.SqlQuery<int>($"select 1 / (5 - n) from generate_series(1, 9) n").ToListAsync());
        await unit.DisposeAsync();
        scope.Complete();

        Assert.Throws<TransactionAbortedException>(scope.Dispose);
        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task ScopeTimesOut_WhileAnObserverThrows_TheProcessLives_AndLaterWritesAreRefused(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, id, late) = (app.Open(), App.NewId(), App.NewId());
        await unit.Db.Database.OpenConnectionAsync();
        using (App.Scope())
        {
            await unit.PlaceAndSave(new Happened(id) { AfterFailure = _ => throw new PlannedException() });

            // An inner scope starts its timer now, so that a slow machine cannot time out before the fire.
            using var hurried = new TransactionScope(TransactionScopeOption.Required, TimeSpan.FromMilliseconds(1), TransactionScopeAsyncFlowOption.Enabled);
            await Deadline.UntilAsync(() => Task.FromResult(app.Heard.Of(id) == Outcomes.Failure));
            await Assert.ThrowsAnyAsync<Exception>(() => unit.PlaceAndSave(new Happened(late)));
        }

        Assert.All([id, late], app.AssertLost);
        Assert.IsType<PlannedException>(Assert.Single(app.Problems).Exception);
    }

    private static void Retrying(DbContextOptionsBuilder options, string connectionString, Source source) =>
        options.UseNpgsql(connectionString, provider => provider.EnableRetryOnFailure(source is Source.BareSave or Source.RunAsync ? 3 : 0));
}
