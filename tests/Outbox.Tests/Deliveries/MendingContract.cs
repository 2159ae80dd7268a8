using System.Data;
using Dapper;

namespace Phased.Outbox.Tests;

/// <summary>Retrying and discarding many deliveries at once.</summary>
public abstract class MendingContract(Store store, Access access, Journal journal) : OutboxTest(store, access, journal)
{
    private static readonly DateTimeOffset Later = DateTimeOffset.UtcNow.AddDays(30);

    [Fact]
    public async Task Retry_OfSeveralBatchesThatFailAgain_TriesEachOnce()
    {
        Script.OnCall = _ => throw new FormatException();
        var app = await StartAsync();
        await app.CommitAsync([.. Enumerable.Range(0, 300).Select(n => new Tracked(n)), new Fanned(300, [])]);
        await app.UntilAsync(pending: 0, dead: 302);
        Script.Started.Clear();

        // As after the database's clock was set back.
        await SqlAsync("update phased_outbox set failed_at = failed_at + 3600000 where seq = 1");

        Assert.Equal(300, await app.Deliveries.RetryAsync(new() { Observer = "track" }));

        await app.UntilAsync(pending: 0, dead: 302);
        Assert.Equal(Enumerable.Range(0, 300), Script.Started.Select(call => call.Number).Order());
    }

    [Fact]
    public async Task Discard_OfTheHeadsOfKeys_LetsTheirFollowersGoOnInOrderAndSparesThoseThatDieNext()
    {
        Script.OnCall = call => call.Number is 1 or 3 ? throw new FormatException() : Task.CompletedTask;
        var app = await StartAsync();
        await app.CommitAsync(from number in Enumerable.Range(1, 4) from key in "abc" select new Stepped($"{key}", number));
        await app.UntilAsync(pending: 9, dead: 3);

        Assert.Equal(3, await app.Deliveries.DiscardAsync(new() { Observer = "step" }));

        await app.UntilAsync(pending: 3, dead: 3);
        Assert.Equal([3, 3, 3], await app.NumbersAsync(new() { State = DeliveryState.Dead }));
        Script.OnCall = _ => Task.CompletedTask;
        Assert.Equal(3, await app.Deliveries.RetryAsync(new()));
        await app.UntilAsync(pending: 0);
        Assert.All(Script.Finished.GroupBy(call => ((Stepped)call.Payload).OrderKey), key => Assert.Equal([2, 3, 4], key.Select(call => call.Number)));
    }

    [Fact]
    public async Task Actions_TouchOnlyTheStateThatIsNamedAndNeverARunningRow()
    {
        Script.OnCall = call => call.Payload is Placed or Stepped { Number: 4 } ? throw new FormatException() : call.Payload is Tracked ? Gate.Task : Task.CompletedTask;
        var app = await StartAsync(o => o.FirstRetryDelay = TimeSpan.FromMinutes(30));
        await app.CommitAsync(new Tracked(1), new Reminder(2, Later), new Overdue("k", 3, Later), new Stepped("k", 4), new Stepped("k", 5), new Placed(6));
        await app.UntilAsync(DeliveryState.Retrying, 2);
        await app.UntilAsync(DeliveryState.Running, 1);
        var running = Assert.Single(await app.FindAsync(new() { Observer = "track" }));

        Assert.Equal(0, await app.Deliveries.RetryAsync(new()));
        Assert.Equal(0, await app.Deliveries.DiscardAsync(new() { Id = running.Id }));
        foreach (var state in Enum.GetValues<DeliveryState>())
        {
            Assert.Equal(0, await app.Deliveries.DiscardAsync(new() { Id = running.Id, State = state }));
        }

        Assert.Equal(1, await app.Deliveries.RetryAsync(new() { State = DeliveryState.Scheduled, Limit = 1 }));
        Assert.Equal(1, await app.Deliveries.DiscardAsync(new() { State = DeliveryState.Scheduled }));
        Assert.Equal(1, await app.Deliveries.DiscardAsync(new() { State = DeliveryState.Retrying, Observer = "step" }));
        Gate.SetResult();
        await app.UntilAsync(pending: 1);
        Assert.Equal([1, 2, 5], Script.Numbers.Order());
    }

    [Fact]
    public async Task Preview_CarriedOutLater_LeavesThoseThatHaveDiedSince()
    {
        Script.OnCall = call => call.Number == 1 ? Gate.Task.ContinueWith(_ => throw new FormatException(), TaskScheduler.Default) : throw new FormatException();
        var app = await StartAsync();
        await app.CommitAsync(new Tracked(1), new Tracked(2), new Tracked(3));
        await app.UntilAsync(DeliveryState.Dead, 2);
        var preview = (await app.Actions.PreviewAsync(DeliveryAction.Discard, new() { Observer = "track" }, DeliveryQuestions.Patience)).Value;
        await DeliveryQuestions.PassAMomentAsync();
        Gate.SetResult();
        await app.UntilAsync(DeliveryState.Dead, 3);

        var reported = new List<Guid>();
        var counted = new DeliveryQuery { Observer = "track", Counted = preview.Counted };
        await app.Actions.RunAsync(DeliveryAction.Discard, counted, batch => reported.AddRange(batch.Ids));

        Assert.Equal([2, 2], new[] { preview.Count, reported.Count });
        Assert.Equal([1], await app.NumbersAsync(new() { State = DeliveryState.Dead }));
    }

    [Fact]
    public async Task Preview_OfScheduledOnes_LeavesThoseThatWereWrittenSince()
    {
        var app = await StartAsync(WriteOnly);
        var scheduled = new DeliveryQuery { State = DeliveryState.Scheduled };
        await app.CommitAsync(new Overdue("a", 1, Later), new Overdue("b", 2, Later));
        var preview = (await app.Actions.PreviewAsync(DeliveryAction.Discard, scheduled, DeliveryQuestions.Patience)).Value;
        await app.CommitAsync(new Overdue("a", 3, Later));

        Assert.Equal(1, await app.Deliveries.DiscardAsync(scheduled with { Counted = preview.Counted, Limit = 2 }));

        Assert.Equal([3], await app.NumbersAsync(scheduled));
    }

    [Fact]
    public async Task Retry_WhileAnotherTransactionHoldsARow_DoesTheOthersFirstAndThatOneWhenItIsFree()
    {
        Script.OnCall = _ => throw new FormatException();
        var app = await StartAsync();
        await app.CommitAsync(new Tracked(1), new Tracked(2), new Tracked(3));
        await app.UntilAsync(pending: 0, dead: 3);
        Script.OnCall = _ => Task.CompletedTask;
        await using var rival = Database.CreateConnection();
        await rival.OpenAsync();
        await using var transaction = await rival.BeginTransactionAsync(IsolationLevel.ReadCommitted);
        await rival.ExecuteAsync("update phased_outbox set attempts = 7 where seq = 1", transaction: transaction);

        var retry = Task.Run(() => app.Deliveries.RetryAsync(new()));

        // SQLite has one writer, so there nothing can go first.
        await Script.FinishedAsync(Store == Store.Sqlite ? 0 : 2);
        await transaction.CommitAsync();
        Assert.Equal(3, await retry.WithDeadline());
        await app.UntilAsync(pending: 0);
    }
}
