using System.Buffers.Binary;
using System.Security.Cryptography;
using Dapper;

namespace Phased.Outbox.Tests;

/// <summary>The locks that a worker passes over, and the one that it must wait for.</summary>
public abstract class LockContract(Store store) : OutboxTest(store)
{
    [Fact]
    public async Task Claim_WhileAnotherTransactionHoldsTheOldestRow_TakesTheOthers()
    {
        await StoreAsync(Enumerable.Range(1, 100).Select(n => new Placed(n)));
        await using var rival = Database.CreateConnection();
        await rival.OpenAsync();
        await using var transaction = await rival.BeginTransactionAsync(System.Data.IsolationLevel.ReadCommitted);
        await using var command = rival.CreateCommand();
        (command.Transaction, command.CommandText) = (transaction, "update phased_outbox set due_at = due_at - 1 where seq = 1");
        await command.ExecuteNonQueryAsync();

        var app = await StartAsync(PollOften);
        await Script.FinishedAsync(99);
        await transaction.RollbackAsync();

        await app.UntilAsync(pending: 0);
        Assert.Equal([.. Enumerable.Range(2, 99), 1], Script.Numbers);
    }

    [Fact]
    public async Task Turn_WhileAnInstanceOfTheFirstReleaseHoldsTheKeysLock_WaitsForIt()
    {
        var app = await StartAsync();
        await app.CommitAsync(new Stepped("k", 1));
        await app.UntilAsync(pending: 0);
        await using var rival = Database.CreateConnection();
        await rival.OpenAsync();
        await using var transaction = await rival.BeginTransactionAsync(System.Data.IsolationLevel.ReadCommitted);
        await rival.ExecuteAsync(
            Store == Store.Postgres
                ? $"select pg_advisory_xact_lock({BinaryPrimitives.ReadInt64BigEndian(SHA256.HashData("k"u8))})"
                : $"update phased_inbox set expires_at = expires_at - 1 where id = '{Guid.Empty}'",
            transaction: transaction);

        await app.CommitAsync(new Stepped("k", 2));
        await Deadline.UntilAsync(async () => await CountAsync(Waiters) == 1);
        Assert.Equal([1], Script.Numbers);
        await transaction.CommitAsync();

        await Script.FinishedAsync(2);
    }

    private string Waiters => Store switch
    {
        Store.Postgres => "pg_stat_activity where datname = current_database() and wait_event = 'advisory'",
        Store.SqlServer => "sys.dm_exec_requests where database_id = db_id() and blocking_session_id <> 0",
        _ => "information_schema.processlist where db = database() and info like 'UPDATE%phased_inbox%' and time >= 1",
    };
}
