using System.Transactions;
using Dapper;
using Microsoft.Extensions.Time.Testing;
using Phased.Outbox;

namespace Phased.Oracle.Tests;

/// <summary>What may happen between a lost reply and the question about it.</summary>
public sealed class LostReplyTests : CommitTest
{
    private static readonly Action<IServiceCollection> Impatient =
        services => services.Configure<EventOptions>(options => options.CommitCheckTimeout = TimeSpan.FromMilliseconds(300));

    private readonly int _id = Ledger.NewId();

    public static TheoryData<Store, bool> Witnesses { get; } = new((Store.Postgres, false), (Store.Postgres, true), (Store.MariaDb, true));

    private string Heard => App.Script.HeardOf(_id);

    [Theory, MemberData(nameof(Witnesses))]
    public async Task ReplyIsLost_TheSaveReturnsAsUsual(Store store, bool isDurable)
    {
        await StartAsync(await NewDatabaseAsync(store));
        Relay.CutNext(Cut.BeforeReply, CommitOfAnItem());

        Assert.Null(await SaveAsync(EventOf(isDurable)));

        await App.DeliverAsync();
        Assert.Equal(Succeeded, Heard);
        Assert.Equal(1, App.CommitChecks);
        Assert.Equal(isDurable ? [_id] : [], App.Script.Delivered);
    }

    [Theory, InlineData(Store.Postgres, false), InlineData(Store.MariaDb, true)]
    public async Task CommitArrivesWhileItIsAskedAbout_TheAnswerWaitsForIt(Store store, bool isDurable)
    {
        await StartAsync(await NewDatabaseAsync(store));
        var asked = new TaskCompletionSource();
        Relay.CutNext(Cut.RequestHeld, CommitOfAnItem(), meanwhile: async () => Relay.Requested += request =>
        {
            if (request.Contains("txid_status", StringComparison.Ordinal) || request.Contains("INSERT INTO", StringComparison.Ordinal))
            {
                asked.TrySetResult();
            }
        });

        var saving = SaveAsync(EventOf(isDurable));
        await asked.Task.WithDeadline();
        await Relay.DeliverHeldAsync();

        Assert.Null(await saving);
        Assert.Equal(Succeeded, Heard);
    }

    [Theory, InlineData(Store.Postgres, false), InlineData(Store.MariaDb, true)]
    public async Task CommitArrivesAfterTheTimeout_ItWasInDoubt_NotAFailure(Store store, bool isDurable)
    {
        await StartAsync(await NewDatabaseAsync(store), Impatient);
        Relay.CutNext(Cut.RequestHeld, CommitOfAnItem());

        Assert.NotNull(await SaveAsync(EventOf(isDurable)));
        await Relay.DeliverHeldAsync();

        Assert.Equal(InDoubt, Heard);
        Assert.Equal(1, await CountAsync("items"));
    }

    [Fact]
    public async Task SaveIsInDoubt_ItsChangesCannotBeSavedAgainWithoutTheirEvents()
    {
        await StartAsync(await NewDatabaseAsync(Store.MariaDb));
        Relay.CutNext(Cut.BeforeRequest, CommitOfAnItem());

        Assert.Null(await InScopeAsync(async (db, events) =>
        {
            db.Add(new Item { Id = _id });
            await events.FireAsync(new Happened(_id));
            await Assert.ThrowsAnyAsync<Exception>(() => db.SaveChangesAsync());
            var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => db.SaveChangesAsync());
            Assert.Contains("Call ChangeTracker.Clear()", refusal.Message);

            db.ChangeTracker.Clear();
            db.Add(new Item { Id = _id });
            await events.FireAsync(new Happened(_id));
            await db.SaveChangesAsync();
        }));

        Assert.Equal($"{InDoubt} {Succeeded}", Heard);
    }

    [Fact]
    public async Task SaveInOneRoundTrip_ArrivesAfterItWasToldThatItFailed_IsNotStored()
    {
        await StartAsync(await NewDatabaseAsync(Store.Postgres));
        Relay.CutNext(Cut.RequestHeld, CommitOfAnItem());

        Assert.NotNull(await SaveAsync(new StoredHappened(_id)));
        await Relay.DeliverHeldAsync();

        Assert.Equal(Failed, Heard);
        Assert.Equal(0, await CountAsync("items"));
        Assert.Equal(0, await CountAsync("phased_outbox"));
    }

    [Theory, InlineData(Cut.BeforeReply, Succeeded), InlineData(Cut.BeforeRequest, InDoubt)]
    public async Task RowThatAnotherInstanceCouldHaveTaken_ProvesOnlyACommit(Cut cut, string expected)
    {
        await StartAsync(await NewDatabaseAsync(Store.MariaDb));
        Relay.CutNext(cut, CommitOfAnItem());

        await SaveAsync(new Scheduled(_id, DateTimeOffset.UtcNow.AddHours(1)));

        Assert.Equal(expected, Heard);
    }

    [Fact]
    public async Task RowIsDeliveredAfterItsLease_BeforeItIsAskedAbout_ItsAbsenceIsNoFailure()
    {
        var database = await NewDatabaseAsync(Store.MariaDb);
        var other = Own(await App.StartAsync(database, Setup.All[0], outbox: options => options.PollInterval = TimeSpan.FromMilliseconds(20)));
        await StartAsync(database, outbox: options => options.Lease = TimeSpan.FromMilliseconds(500));
        Relay.CutNext(Cut.BeforeReply, CommitOfAnItem(), meanwhile: () => Deadline.UntilAsync(async () => await CountAsync("phased_outbox") == 0));

        await SaveAsync(new StoredHappened(_id));

        Assert.Equal(InDoubt, Heard);
        Assert.Equal([_id], other.Script.Delivered.Concat(App.Script.Delivered));
    }

    [Theory, MemberData(nameof(Witnesses))]
    public async Task AnotherServerAnswers_ThatNeverGotTheCommit_ItIsInDoubt(Store store, bool isDurable)
    {
        var database = await NewDatabaseAsync(store);
        var replica = Own(await PrivateServer.CreateAsync(store == Store.Postgres ? Server.Postgres : Server.MariaDb));
        await CopyAsync(database, replica);
        await StartAsync(database);
        Relay.CutNext(Cut.BeforeReply, CommitOfAnItem(), meanwhile: async () =>
        {
            Relay.LeadTo(replica.Address);
            Relay.ClearPool();
        });

        Assert.NotNull(await SaveAsync(EventOf(isDurable)));

        Assert.Equal(InDoubt, Heard);
        Assert.Equal(1, await CountAsync("items"));
    }

    [Fact]
    public async Task ServerCrashes_ItsRowsAreBelieved_ButNotATransactionIdThatItMayHaveUsedAgain()
    {
        var server = Own(await PrivateServer.CreateAsync(Server.Postgres));
        await StartAsync(await ShopDb.FillAsync(await TestDatabase.CreateAsync(server)));
        async Task<string> CrashAtAsync(Cut cut, Happened e)
        {
            await App.IdleAsync();
            Relay.CutNext(cut, CommitOfAnItem(), meanwhile: async () =>
            {
                await server.KillAsync();
                await server.StartAsync();
                Relay.ClearPool();
            });
            await SaveAsync(e);
            return App.Script.HeardOf(e.Id);
        }

        Assert.Equal(Failed, await CrashAtAsync(Cut.BeforeRequest, new StoredHappened(_id)));
        Assert.Equal(InDoubt, await CrashAtAsync(Cut.BeforeRequest, new Happened(Ledger.NewId())));
    }

    [Theory, InlineData(Store.Postgres), InlineData(Store.MariaDb)]
    public async Task FireWithNoTransaction_IsCheckedToo(Store store)
    {
        await StartAsync(await NewDatabaseAsync(store));
        var lost = Ledger.NewId();

        Relay.CutNext(Cut.BeforeRequest, CommitOfAnItem());
        Assert.NotNull(await InScopeAsync(async (_, events) => await events.Standalone().FireAsync(new StoredHappened(lost))));
        Relay.CutNext(Cut.BeforeReply, CommitOfAnItem());
        Assert.Null(await InScopeAsync(async (_, events) => await events.Standalone().FireAsync(new StoredHappened(_id))));

        await App.DeliverAsync();
        Assert.Equal(Failed, App.Script.HeardOf(lost));
        Assert.Equal(Succeeded, Heard);
        Assert.Equal([_id], App.Script.Delivered);
    }

    [Fact]
    public async Task DriverThrowsAsItRollsAScopeBack_TheEventsStillFail()
    {
        var time = new FakeTimeProvider();
        await StartAsync(await NewDatabaseAsync(Store.MariaDb), services => services.AddSingleton<TimeProvider>(time));

        await InScopeAsync(async (db, events) =>
        {
            using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
            db.Add(new Item { Id = _id });
            await events.FireAsync(new Happened(_id));
            await db.SaveChangesAsync();
            Relay.CutNext(Cut.BeforeRequest, request => request.Contains("rollback", StringComparison.OrdinalIgnoreCase));
        });

        Assert.Empty(Heard);
        time.Advance(TimeSpan.FromMinutes(1));
        Assert.Equal(Failed, Heard);
    }

    [Fact]
    public async Task SaveFailsInAScope_OnASoundConnection_AfterFailureRunsOnceTheLocksAreFree()
    {
        await StartAsync(await NewDatabaseAsync(Store.MariaDb));
        var rowsSeen = -1L;
        App.Script.On(_id, TransactionPhase.AfterFailure, async () => rowsSeen = await CountAsync("items for update nowait"));

        var error = await InScopeAsync(async (db, events) =>
        {
            using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
            db.Add(new Item { Id = _id });
            await events.FireAsync(new Happened(_id));
            await db.SaveChangesAsync();
            db.Update(new Item { Id = Ledger.NewId() });
            await db.SaveChangesAsync();
        });

        Assert.IsType<DbUpdateConcurrencyException>(error);
        Assert.Equal(0, rowsSeen);
    }

    [Fact]
    public async Task ContextIsDisposedBeforeItsScopeCommits_TheDatabaseIsStillAsked()
    {
        await StartAsync(await NewDatabaseAsync(Store.Postgres));
        var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
        await SaveAsync(new Happened(_id));
        Relay.CutNext(Cut.BeforeReply, Relay.IsCommit);
        scope.Complete();

        Assert.Throws<TransactionInDoubtException>(scope.Dispose);

        Assert.Equal(Succeeded, Heard);
    }

    [Fact]
    public async Task EarlierHandlerOfAScopesCompletionThrows_TheEventsStillSucceed()
    {
        await StartAsync(await NewDatabaseAsync(Store.Postgres));
        using (var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            Transaction.Current!.TransactionCompleted += (_, _) => throw new PlannedException();
            await SaveAsync(new Happened(_id));
            scope.Complete();
        }

        Assert.Equal(Succeeded, Heard);
    }

    /// <summary>Gives another server an empty database of the same name.</summary>
    private static async Task CopyAsync(TestDatabase database, PrivateServer server)
    {
        await using var connection = database.CreateConnection();
        var name = connection.Database;
        connection.ConnectionString = $"{server.Address};Pooling=false";
        await connection.ExecuteAsync($"create database {name}");
        connection.ConnectionString = $"{server.Address};Pooling=false;Database={name}";
        await connection.ExecuteAsync((database.Store == Store.Postgres ? SqlDialect.PostgreSql : SqlDialect.MySql).CreateScript());
    }

    private Happened EventOf(bool isDurable) => isDurable ? new StoredHappened(_id) : new Happened(_id);
}
