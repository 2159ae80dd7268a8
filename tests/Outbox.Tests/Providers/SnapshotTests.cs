using System.Data;
using Dapper;

namespace Phased.Outbox.Tests;

public sealed class PostgresSnapshotTests() : SnapshotContract(Store.Postgres, Access.EfCore);

public sealed class PostgresDapperSnapshotTests() : SnapshotContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbSnapshotTests() : SnapshotContract(Store.MariaDb, Access.EfCore);

public sealed class MariaDbDapperSnapshotTests() : SnapshotContract(Store.MariaDb, Access.Dapper);

/// <summary>Transactional observers whose transactions may not write a row that has changed since they began.</summary>
public abstract class SnapshotContract(Store store, Access access) : OutboxTest(store, access)
{
    private const string Columns = "id, event_id, first_due_at, due_at, lease, attempts, size, format, state, observer, event_name, payload";

    [Fact]
    public async Task Call_ThatReadsAndOutlastsARenewal_SucceedsAtOnceAndIsNotRepeatedIfItsRowStays()
    {
        Script.OnCall = async call =>
        {
            await ReadAndOutlastARenewalAsync(call);
            await call.Scope.GetRequiredService<IEvent<Overdue>>().CancelAsync("own");
        };
        var app = await StartStrictAsync();
        await SqlAsync("create table kept as select * from phased_outbox");

        await app.CommitAsync(Pay(1));
        await app.UntilAsync(pending: 0);

        // As if the instance had died between the commit and the removal of the row.
        await SqlAsync("update kept set format = 2, due_at = 1");
        await SqlAsync($"insert into phased_outbox ({Columns}) select {Columns} from kept");
        await app.UntilAsync(pending: 0);
        Assert.Single(Script.Started);
        Assert.Single(await app.BookingsAsync());
        Assert.DoesNotContain(app.Logs.Problems, entry => entry.Exception is not null);
    }

    [Fact]
    public async Task Call_WhoseRowWasTakenOverAfterARenewal_IsRolledBack()
    {
        Script.OnCall = async call =>
        {
            await ReadAndOutlastARenewalAsync(call);
            await SqlAsync("update phased_outbox set lease = 42, due_at = due_at + 3600000");
        };
        var app = await StartStrictAsync();
        await SqlAsync("create table kept as select * from phased_outbox");

        await app.CommitAsync(Pay(1));

        await app.Logs.WaitForAsync(entry => entry.EventId.Id == 156);
        Assert.Empty(await app.BookingsAsync());
    }

    private string BeStrict => Store == Store.Postgres
        ? "set transaction isolation level repeatable read;"
        : "set session innodb_snapshot_isolation = on;";

    private async Task<App> StartStrictAsync()
    {
        var app = await StartAsync(o => (o.Lease, o.PollInterval) = (TimeSpan.FromSeconds(2), TimeSpan.FromMilliseconds(25)));
        app.Host.Services.GetRequiredService<Books>().Prologue = BeStrict;
        return app;
    }

    private async Task ReadAndOutlastARenewalAsync(Seen call)
    {
        var transaction = call.Scope.GetRequiredService<ITransactions>().Current!.DbTransaction!;
        var connection = transaction.Connection!;
        await connection.ExecuteAsync(BeStrict, transaction: transaction);
        var seen = await connection.ExecuteScalarAsync<long>("select due_at from phased_outbox", transaction: transaction);
        await Deadline.UntilAsync(async () => await CountAsync($"phased_outbox where due_at > {seen}") == 1);
        await SqlAsync("insert into kept select * from phased_outbox");
    }
}

/// <summary>What a table with many rows, live or deleted, costs those who look at it.</summary>
public sealed class PostgresPageTests() : OutboxTest(Store.Postgres)
{
    [Fact]
    public async Task Polls_WhileASnapshotKeepsManyDeletedRows_ReadFewPagesAndStillFindNewRows()
    {
        await using var backup = Database.CreateConnection();
        await backup.OpenAsync();
        await using var snapshot = await backup.BeginTransactionAsync(IsolationLevel.RepeatableRead);
        await backup.ExecuteScalarAsync("select count(*) from phased_outbox", transaction: snapshot);
        await FillAsync(dueAt: "1000 + n");
        await SqlAsync("delete from phased_outbox");
        var polls = new PollCounter();
        var app = await StartAsync(PollOften, events => events.Services.AddDbContext<ShopDb>(o => Database.Configure(o.AddInterceptors(polls))));
        await Deadline.UntilAsync(() => Task.FromResult(polls.Count >= 6));

        var pages = await CountPagesAsync(() => polls.UntilMoreAsync(10));

        // A sweep reads over 1,100. These read two or three for each name that an observer answers to.
        Assert.InRange(pages / 10, 1, 400);
        await StoreAsync(new Placed(1));
        await Script.FinishedAsync(1);
        await StoreAsync(new Reminder(2, DateTimeOffset.UnixEpoch));
        await app.IdleAsync();
        Assert.Equal([1, 2], Script.Numbers);
    }

    [Fact]
    public async Task Sample_OfManyScheduledRows_ReadsFewPagesAndFindsTheOverdueOneAndTheDead()
    {
        await FillAsync(dueAt: "4000000000000 + n");
        await SqlAsync("update phased_outbox set first_due_at = 5000, due_at = 6000 where seq = 20000");
        await SqlAsync("update phased_outbox set state = 5, due_at = null where seq in (30000, 30001)");
        var admin = (await StartAsync(WriteOnly)).Host.Services.GetRequiredService<OutboxAdmin>();
        OutboxSample? sample = null;

        var pages = await CountPagesAsync(async () => sample = await admin.SampleAsync(deadLetters: 1));

        Assert.InRange(pages, 1, 150);
        Assert.False(sample!.IsComplete);
        Assert.Equal(2, sample.Status.Dead);
        Assert.Equal(DateTimeOffset.FromUnixTimeMilliseconds(5000), sample.Status.OldestDueAt);
    }

    /// <summary>Fills about 1,000 pages.</summary>
    private Task<object?> FillAsync(string dueAt) => SqlAsync($$"""
        alter table phased_outbox set (autovacuum_enabled = false);
        insert into phased_outbox (id, event_id, first_due_at, due_at, attempts, size, format, state, observer, event_name, payload)
        select gen_random_uuid(), gen_random_uuid(), {{dueAt}}, {{dueAt}}, 0, 2, 1, 0, 'ship', 'order.placed', repeat(' ', 50) || '{}'
        from generate_series(1, 40000) n
        """);

    /// <summary>A session reports its reads when it ends, so the pool is emptied before each reading.</summary>
    private async Task<long> CountPagesAsync(Func<Task> work)
    {
        async Task<long> ReadAsync()
        {
            var began = (DateTime)(await SqlAsync("select now()"))!;
            Npgsql.NpgsqlConnection.ClearPool((Npgsql.NpgsqlConnection)Database.CreateConnection());
            var older = $"pg_stat_activity where datname = current_database() and state <> 'idle in transaction' and backend_start < '{began:O}'";
            await Deadline.UntilAsync(async () => await CountAsync(older) == 0);
            return (long)(await SqlAsync("select pg_stat_get_blocks_fetched('phased_outbox'::regclass) + pg_stat_get_blocks_fetched('ix_phased_outbox_due'::regclass)"))!;
        }

        var before = await ReadAsync();
        await work();
        return await ReadAsync() - before;
    }

    private sealed class PollCounter : Microsoft.EntityFrameworkCore.Diagnostics.DbConnectionInterceptor
    {
        private int _count;

        public int Count => _count;

        public Task UntilMoreAsync(int more)
        {
            var wanted = Count + more;
            return Deadline.UntilAsync(() => Task.FromResult(Count >= wanted));
        }

        public override void ConnectionClosed(System.Data.Common.DbConnection connection, Microsoft.EntityFrameworkCore.Diagnostics.ConnectionEndEventData eventData) =>
            Interlocked.Increment(ref _count);
    }
}
