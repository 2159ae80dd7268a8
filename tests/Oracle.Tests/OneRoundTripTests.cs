using System.Collections.Concurrent;
using System.Data.Common;
using Dapper;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Npgsql;

namespace Phased.Oracle.Tests;

/// <summary>When a save on PostgreSQL sends its commit in its own command, and when it must not.</summary>
public sealed class OneRoundTripTests : CommitTest
{
    private readonly ConcurrentQueue<string> _writes = new();
    private readonly int _id = Ledger.NewId();

    private string Heard => App.Script.HeardOf(_id);

    [Theory, InlineData(Announcing.Fire), InlineData(Announcing.Raise)]
    public async Task Inserts_WithADurableEvent_TakeOneRoundTrip(Announcing announcing)
    {
        var committed = new CountingCommits();
        await StartWatchingAsync(await NewDatabaseAsync(Store.Postgres), committed);

        Assert.Null(await InScopeAsync(async (db, events) =>
        {
            var item = db.Add(new Item { Id = _id }).Entity;
            db.Add(new Item { Id = Ledger.NewId() });
            if (announcing == Announcing.Raise)
            {
                item.Raise(new StoredHappened(_id));
            }
            else
            {
                await events.FireAsync(new StoredHappened(_id));
            }

            Assert.Equal(2, await db.SaveChangesAsync());
            Assert.False(db.ChangeTracker.HasChanges());
        }));

        await App.DeliverAsync();
        Assert.True(Relay.IsCommit(Assert.Single(_writes)));
        Assert.Equal(Succeeded, Heard);
        Assert.Equal([_id], App.Script.Delivered);
        Assert.Equal(1, committed.Count);
        Assert.Equal(0, await CountAsync("phased_inbox"));
    }

    [Fact]
    public async Task InsertIsRefused_NothingIsStored_AndTheNextSaveDeliversOnce()
    {
        await StartWatchingAsync(await NewDatabaseAsync(Store.Postgres));
        var taken = Ledger.NewId();
        await SaveAsync(new Happened(taken));

        Assert.Null(await InScopeAsync(async (db, events) =>
        {
            db.Add(new Item { Id = _id });
            await events.FireAsync(new StoredHappened(_id));
            var clash = db.Add(new Item { Id = taken });
            await Assert.ThrowsAsync<DbUpdateException>(() => db.SaveChangesAsync());
            Assert.Equal(0, await CountAsync("phased_outbox"));
            clash.State = EntityState.Detached;
            await db.SaveChangesAsync();
        }));

        await App.DeliverAsync();
        Assert.Equal(Succeeded, Heard);
        Assert.Equal([_id], App.Script.Delivered);
        Assert.Equal(0, App.CommitChecks);
    }

    [Fact]
    public async Task InsertIsRefused_AndItsEntityIsMended_ItsEventHasWhatWasStored()
    {
        await StartAsync(await NewDatabaseAsync(Store.Postgres));

        Assert.Null(await InScopeAsync(async (db, _) =>
        {
            var item = db.Add(new Item { Id = _id, History = "\0" }).Entity;
            item.Raise(new ItemAdded(item));
            await Assert.ThrowsAsync<DbUpdateException>(() => db.SaveChangesAsync());
            (item.History, item.Version) = ("", 7);
            await db.SaveChangesAsync();
        }));

        await App.DeliverAsync();
        Assert.Equal([7], App.Script.Delivered);
    }

    [Fact]
    public async Task ReplyIsLost_InterceptorsStillHearOfTheCommit()
    {
        var committed = new CountingCommits();
        await StartWatchingAsync(await NewDatabaseAsync(Store.Postgres), committed);
        Relay.CutNext(Cut.BeforeReply, CommitOfAnItem());

        Assert.Null(await SaveAsync(new StoredHappened(_id)));

        Assert.Equal(1, App.CommitChecks);
        Assert.Equal(1, committed.Count);
    }

    [Fact]
    public async Task StrategyRetries_TheCommitIsSentByItself()
    {
        var database = await NewDatabaseAsync(Store.Postgres);
        await StartAsync(database, services => services.ConfigureDbContext<ShopDb>(options => options.UseNpgsql(npgsql => npgsql.EnableRetryOnFailure())));
        Watch();

        Assert.Null(await SaveAsync(new StoredHappened(_id)));

        Assert.False(Relay.IsCommit(Assert.Single(_writes)));
    }

    [Fact]
    public async Task UpdateFindsNoRow_ItsEventIsNotStored()
    {
        await StartWatchingAsync(await NewDatabaseAsync(Store.Postgres));

        var error = await InScopeAsync(async (db, events) =>
        {
            db.Update(new Item { Id = _id });
            await events.FireAsync(new StoredHappened(_id));
            await db.SaveChangesAsync();
        });

        Assert.IsType<DbUpdateConcurrencyException>(error);
        await AssertNothingWasStoredAsync();
    }

    [Fact]
    public async Task TriggerSkipsTheInsert_ItsEventIsNotStored()
    {
        await StartWithTriggerAsync("return null", "trigger refuse before insert on items");

        Assert.IsType<DbUpdateConcurrencyException>(await SaveAsync(new StoredHappened(_id)));
        await AssertNothingWasStoredAsync();
    }

    [Fact]
    public async Task DeferredConstraintRefusesTheCommit_TheSaveThrowsTheDriversError()
    {
        await StartWithTriggerAsync("raise exception ''No.''", "constraint trigger refuse after insert on items initially deferred");

        Assert.IsType<PostgresException>(await SaveAsync(new StoredHappened(_id)));
        await AssertNothingWasStoredAsync();
        Assert.Equal(0, App.CommitChecks);
    }

    [Theory, InlineData(typeof(RefusingCommits)), InlineData(typeof(RefusingResults))]
    public async Task InterceptorThrowsAfterTheWrite_NothingIsStored(Type interceptor)
    {
        await StartWatchingAsync(await NewDatabaseAsync(Store.Postgres), (IInterceptor)Activator.CreateInstance(interceptor)!);

        Assert.IsType<PlannedException>((await SaveAsync(new StoredHappened(_id)))?.GetBaseException());
        await AssertNothingWasStoredAsync();
    }

    [Fact]
    public async Task SaveHasSeveralBatches_AndALaterOneFails_NothingIsStored()
    {
        var database = await NewDatabaseAsync(Store.Postgres);
        await StartAsync(database, services => services.ConfigureDbContext<ShopDb>(options => options.UseNpgsql(provider => provider.MaxBatchSize(1))));

        var error = await InScopeAsync(async (db, events) =>
        {
            db.AddRange(new Item { Id = _id }, new Item { Id = Ledger.NewId(), History = null! });
            await events.FireAsync(new StoredHappened(_id));
            await db.SaveChangesAsync();
        });

        Assert.IsType<DbUpdateException>(error);
        await AssertNothingWasStoredAsync();
    }

    [Fact]
    public async Task LostReplyCouldNotBeChecked_TheCommitIsSentByItself()
    {
        await StartAsync(await NewDatabaseAsync(Store.Postgres), outbox: options => options.Lease = TimeSpan.FromSeconds(5));
        Watch();

        Assert.Null(await SaveAsync(new StoredHappened(_id)));

        Assert.False(Relay.IsCommit(Assert.Single(_writes)));
    }

    private async Task StartWatchingAsync(TestDatabase database, params IInterceptor[] interceptors)
    {
        await StartAsync(database, services => services.ConfigureDbContext<ShopDb>(options => options.AddInterceptors(interceptors)));
        Watch();
    }

    private void Watch() => Relay.Requested += request =>
    {
        if (request.Contains("INSERT INTO", StringComparison.Ordinal))
        {
            _writes.Enqueue(request);
        }
    };

    private async Task StartWithTriggerAsync(string body, string trigger)
    {
        var database = await NewDatabaseAsync(Store.Postgres);
        await using var connection = database.CreateConnection();
        await connection.ExecuteAsync(
            $"create function refuse() returns trigger language plpgsql as 'begin {body}; end'; create {trigger} for each row execute function refuse()");
        await StartAsync(database);
    }

    private async Task AssertNothingWasStoredAsync()
    {
        await App.DeliverAsync();
        Assert.Equal(Failed, Heard);
        Assert.Empty(App.Script.Delivered);
        Assert.Equal(0, await CountAsync("items"));
    }

    private sealed class CountingCommits : DbTransactionInterceptor
    {
        public int Count { get; private set; }

        public override async Task TransactionCommittedAsync(
            DbTransaction transaction, TransactionEndEventData eventData, CancellationToken cancellationToken = default) => Count++;
    }

    private sealed class RefusingCommits : DbTransactionInterceptor
    {
        public override ValueTask<InterceptionResult> TransactionCommittingAsync(
            DbTransaction transaction, TransactionEventData eventData, InterceptionResult result, CancellationToken cancellationToken = default) =>
            throw new PlannedException();
    }

    private sealed class RefusingResults : DbCommandInterceptor
    {
        public override async ValueTask<DbDataReader> ReaderExecutedAsync(
            DbCommand command, CommandExecutedEventData eventData, DbDataReader result, CancellationToken cancellationToken = default)
        {
            await result.DisposeAsync();
            throw new PlannedException();
        }
    }
}
