using System.Buffers.Binary;
using System.Security.Cryptography;
using Dapper;

namespace Phased.Outbox.Tests;

/// <summary>A worker respects the locks of others, and waits for none.</summary>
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
    public async Task Turn_WhileAnInstanceOfTheFirstReleaseHoldsTheKeysLock_IsNotPassedAndHoldsUpNothingElse()
    {
        var app = await StartAsync(o => o.Lease = TimeSpan.FromMilliseconds(500));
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
        await app.CommitAsync(Enumerable.Range(3, 50).Select(n => new Bulk(n)));
        await app.Logs.WaitForAsync(entry => entry.EventId.Id == 173);
        await app.UntilAsync(pending: 1);
        Assert.DoesNotContain(2, Script.Numbers);
        await transaction.CommitAsync();

        await app.UntilAsync(pending: 0);
        Assert.Contains(2, Script.Numbers);
    }

    [Fact]
    public async Task Rows_LockedByAnotherTransactionWhileLeasedOrParked_HoldUpOnlyThemselvesAndTheirKeys()
    {
        Script.OnCall = call => call.Number < 10 ? Gate.Task : Task.CompletedTask;
        var app = await StartAsync(o => o.Lease = TimeSpan.FromSeconds(2));
        await app.CommitAsync(new Bulk(1), new Stepped("a", 2), new Stepped("b", 3), new Stepped("b", 4));
        await Script.StartedAsync(3);
        await using var rival = Database.CreateConnection();
        await rival.OpenAsync();
        await using var transaction = await rival.BeginTransactionAsync(System.Data.IsolationLevel.ReadCommitted);
        int[] locked = [1, 2, 4];
        await rival.ExecuteAsync("update phased_outbox set size = size + 1 where seq = @seq", locked.Select(seq => new { seq }), transaction);

        Gate.SetResult();
        await app.CommitAsync(Enumerable.Range(10, 40).Select(n => n % 2 == 0 ? new Bulk(n) : (object)new Stepped($"k{n % 3}", n)));
        await Script.FinishedAsync(43);
        await app.UntilAsync(pending: 4);
        Assert.DoesNotContain(4, Script.Numbers);
        await transaction.RollbackAsync();

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 2, 3, 4, .. Enumerable.Range(10, 40)], Script.Numbers.Order());
    }

    [Fact]
    public async Task Row_LockedDuringItsTransactionalCall_HoldsUpNoLaterCallAndCommitsOnce()
    {
        Script.OnCall = call => call.Number == 1 ? Gate.Task : Task.CompletedTask;
        var app = await StartAsync();
        await app.CommitAsync(new Paid(1), new Paid(2), new Paid(3));
        await Script.StartedAsync(1);
        await using var rival = Database.CreateConnection();
        await rival.OpenAsync();
        await using var transaction = await rival.BeginTransactionAsync(System.Data.IsolationLevel.ReadCommitted);
        await rival.ExecuteAsync("update phased_outbox set size = size + 1 where seq = 1", transaction: transaction);

        Gate.SetResult();
        await app.UntilAsync(pending: 1);
        await transaction.RollbackAsync();

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 2, 3], Script.Started.Select(call => call.Number));
        Assert.Equal([1, 2, 3], (await app.BookingsAsync()).Order());
    }

    [Fact]
    public async Task Observer_WhoseSaveWaitsForAUsersLock_HoldsUpNoOther()
    {
        await StoreAsync();
        Script.OnCall = call =>
        {
            var order = new Order { Id = 1 };
            call.Scope.GetRequiredService<ShopDb>().Attach(order).Entity.Note = call.Payload is Paid ? "paid" : "";
            return Task.CompletedTask;
        };
        var app = await StartAsync(o => o.Lease = TimeSpan.FromMilliseconds(500));
        await using var rival = Database.CreateConnection();
        await rival.OpenAsync();
        await using var transaction = await rival.BeginTransactionAsync(System.Data.IsolationLevel.ReadCommitted);
        await rival.ExecuteAsync(Store.Quote("update [Orders] set [Note] = 'locked' where [Id] = 1"), transaction: transaction);

        await app.CommitAsync(new Paid(1));
        await app.Logs.WaitForAsync(entry => entry.EventId.Id == 169);
        await app.CommitAsync(Enumerable.Range(2, 50).Select(n => new Bulk(n)));
        await app.UntilAsync(pending: 1);
        await transaction.CommitAsync();

        await app.UntilAsync(pending: 0);
        Assert.Equal([1], (await app.BookingsAsync()).ToList());
    }
}
