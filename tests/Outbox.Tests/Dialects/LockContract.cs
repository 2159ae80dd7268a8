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
}
