namespace Phased.Outbox.Tests;

/// <summary>What the journal keeps, and replaying it.</summary>
public abstract class JournalContract(Store store, Access access) : OutboxTest(store, access, Journal.On)
{
    private static readonly DateTimeOffset Later = DateTimeOffset.UtcNow.AddDays(30);

    [Fact]
    public async Task Deliveries_OfEveryKindOfObserver_AreEachRecordedOnce()
    {
        var numbers = Enumerable.Range(1, 30).ToList();
        Func<int, object>[] kinds = [n => new Placed(n), n => new Stepped("k", n), Pay, n => PayInTurn("k", n), n => new Indexed(n, "k"), n => new Summed(n, "k"), n => new Summed(n)];
        await StoreAsync(kinds.SelectMany(kind => numbers.Select(kind)));
        var app = await StartAsync();

        await app.UntilAsync(pending: 0);
        Assert.Equal(kinds.Length * numbers.Count, await app.Deliveries.CountAsync(new() { State = DeliveryState.Delivered }));
        await app.IdleAsync();

        var records = await app.FindAsync();
        Assert.Equal(kinds.SelectMany(_ => numbers), records.Select(record => record.Number));
        Assert.Equal(records.Count, await CountAsync("phased_journal"));
        Assert.Equal(Script.Finished.Select(call => call.Metadata.Id).Order(), records.Select(record => record.EventId));
        Assert.All(records, record => Assert.Equal(DeliveryState.Delivered, record.State));
        Assert.All(records, record => Assert.Equal(1, record.Attempts));
        Assert.All(records, record => Assert.Null(record.Error));
        Assert.All(records, record => Assert.InRange(record.FinishedAt!.Value, record.FiredAt.AddSeconds(-1), DateTimeOffset.UtcNow.AddSeconds(1)));
        Assert.Equal(4 * numbers.Count, await app.Deliveries.CountAsync(new() { Subject = "k" }));
    }

    [Fact]
    public async Task Health_WithoutTheJournalsTable_SaysToMigrate()
    {
        var admin = (await StartAsync(WriteOnly)).Host.Services.GetRequiredService<OutboxAdmin>();
        Assert.Equal(0, (await admin.SampleAsync(deadLetters: 1)).Status.Pending);

        await SqlAsync("drop table phased_journal");

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => admin.SampleAsync(deadLetters: 1));
        Assert.Contains("Apply a migration", refusal.Message);
    }

    [Fact]
    public async Task Endings_OtherThanADelivery_AreRecordedOnlyIfTheyCommit()
    {
        Script.OnCall = call => call.Payload is Tracked || call.Metadata.Attempt == 1 ? throw new TimeoutException("Not yet.") : Task.CompletedTask;
        var app = await StartAsync();
        await app.CommitAsync(new Overdue("a", 1, Later), new Overdue("b", 2, Later), new Overdue("c", 3, Later), new Tracked(4, "a"), Pay(5));
        await app.UntilAsync(pending: 3, dead: 1);

        await app.CommitAsync(new Overdue("a", 6, Later));
        await app.ScheduleAsync(timeouts => timeouts.CancelAsync("b"));
        await app.InTransactionAsync(events => events.Select<Overdue>().CancelAsync("c").AsTask(), end: _ => Task.CompletedTask);
        await app.Deliveries.DiscardAsync(new() { Subject = "a" });

        var all = await app.FindAsync();
        Assert.Equal(["Cancelled 0", "Cancelled 0", "Scheduled 0", "Discarded 1", "Delivered 2", "Scheduled 0"], all.Select(d => $"{d.State} {d.Attempts}"));
        Assert.Contains("Not yet.", all[3].Error);
        Assert.Equal([1, 4, 6], await app.NumbersAsync(new() { Subject = "a" }));
        Assert.Equal([1, 2], await app.NumbersAsync(new() { State = DeliveryState.Cancelled }));
        Assert.Equal([4], await app.NumbersAsync(new() { EventId = all[3].EventId }));
        Assert.Equal([1, 2, 3, 6], await app.NumbersAsync(new() { Observer = "expire" }));
        Assert.Equal(0, await app.Deliveries.ReplayAsync(new() { Observer = "expire" }));
    }

    [Fact]
    public async Task Record_ThatCannotBeWritten_KeepsTheRowAndTheEffectFromCommitting()
    {
        var app = await StartAsync(o => o.Lease = TimeSpan.FromMilliseconds(500));
        await SqlAsync(Store == Store.SqlServer ? "exec sp_rename 'phased_journal', 'away'" : "alter table phased_journal rename to away");

        await app.CommitAsync(Pay(1));
        await app.Logs.WaitForAsync(entry => entry.EventId.Id == 150);

        Assert.Empty(await app.BookingsAsync());
        Assert.Equal(1, await CountAsync("phased_outbox"));
    }

    [Fact]
    public async Task Replay_DeliversEachEventOnceMoreInTheOrderOfItsKey()
    {
        var large = new string('x', 20_000);
        var app = await StartAsync(more: events => CarryTenant(events));
        await app.CommitAsync(events => App.FireAsync(events, [.. Enumerable.Range(1, 20).Select(n => PayInTurn("k", n)), new Tracked(21, "k", large)]), "acme");
        await app.UntilAsync(pending: 0);
        var first = await app.FindAsync();

        Assert.Equal(1, await app.Deliveries.ReplayAsync(new() { Id = first[0].Id }));
        await app.UntilAsync(pending: 0);
        Assert.Equal(20, await app.Deliveries.ReplayAsync(new() { Observer = first[0].Observer, NewestFirst = true }));
        Assert.Equal(1, await app.Deliveries.ReplayAsync(new() { Observer = "track", Subject = "k" }));

        await app.UntilAsync(pending: 0);
        Assert.Equal([.. Enumerable.Range(1, 20), 1, .. Enumerable.Range(1, 20)], (await app.BookingsAsync()).AsEnumerable());
        Assert.All(Script.Finished, call => Assert.Equal("acme", call.Tenant));
        var twice = await app.FindAsync(new() { EventId = first[^1].EventId });
        Assert.Equal([first[^1].Payload, first[^1].Payload], twice.Select(delivery => delivery.Payload));
        Assert.Equal(["k", "k"], twice.Select(delivery => delivery.Subject));
        Assert.NotEqual(twice[0].Id, twice[1].Id);
    }

    [Fact]
    public async Task Replay_AsCounted_LeavesOrderedEventsThatFinishedSince()
    {
        Script.OnCall = call => call.Number == 1 ? Gate.Task : Task.CompletedTask;
        var app = await StartAsync();
        await app.CommitAsync(PayInTurn("early", 2));
        await app.UntilAsync(DeliveryState.Delivered, 1);
        await app.CommitAsync(PayInTurn("late", 1));
        await app.UntilAsync(DeliveryState.Running, 1);
        var query = new DeliveryQuery { Observer = (await app.FindAsync())[0].Observer };
        var preview = (await app.Actions.PreviewAsync(DeliveryAction.Replay, query, DeliveryQuestions.Patience)).Value;
        await DeliveryQuestions.PassAMomentAsync();
        Gate.SetResult();
        await app.UntilAsync(DeliveryState.Delivered, 2);

        Assert.Equal(1, await app.Deliveries.ReplayAsync(query with { Counted = preview.Counted }));

        await app.UntilAsync(pending: 0);
        Assert.Equal([2, 1, 2], (await app.BookingsAsync()).AsEnumerable());
    }

    [Fact]
    public async Task ObserverAndEventId_FindDeadParkedAndScheduledRowsOnceEach()
    {
        Script.OnCall = _ => throw new FormatException();
        var app = await StartAsync();
        await app.CommitAsync(new Stepped("k", 1), new Stepped("k", 2), new Stepped("k", 3), new Overdue("k", 4, Later));
        await app.UntilAsync(pending: 3, dead: 1);
        await app.IdleAsync();
        var all = await app.FindAsync();

        Assert.Equal([1, 2, 3], await app.NumbersAsync(new() { Observer = "step" }));
        Assert.Equal([3, 2], await app.NumbersAsync(new() { Observer = "step", NewestFirst = true, Limit = 2 }));
        Assert.Equal([2, 3], await app.NumbersAsync(new() { WaitsFor = all[0].Id }));
        Assert.Empty(await app.NumbersAsync(new() { EventId = all[0].EventId, Observer = "expire" }));
        foreach (var delivery in all)
        {
            Assert.Equal([delivery.Number], await app.NumbersAsync(new() { EventId = delivery.EventId }));
        }
    }

    [Fact]
    public async Task List_WhileRowsMoveToTheJournal_HasEachOnce()
    {
        await StoreAsync(Enumerable.Range(0, 600).Select(n => new Bulk(n)));
        var app = await StartAsync();

        do
        {
            Assert.Equal(Enumerable.Range(0, 600), await app.NumbersAsync(new()));
        }
        while (await app.PendingAsync() > 0);
    }

    [Fact]
    public async Task Records_PastTheirRetention_AreDeletedAndOthersStay()
    {
        await StoreAsync(Enumerable.Range(0, 300).Select(n => new Bulk(n)));
        var first = await StartAsync();
        await first.UntilAsync(pending: 0);
        await SqlAsync("update phased_journal set finished_at = finished_at - 7200000 where seq > 1");

        var app = await StartAsync(o => (o.JournalRetention, o.InboxRetention) = (TimeSpan.FromHours(1), TimeSpan.FromMilliseconds(100)));

        await app.UntilAsync(DeliveryState.Delivered, 1);
        Assert.Equal([0], await app.NumbersAsync(new()));
    }

    [Fact]
    public async Task Instance_WithoutTheJournal_SharesTheOutboxAndItsRowsAreFoundBySubject()
    {
        Journal = Journal.Off;
        await StoreAsync(new Tracked(1, "42"), new Stepped("42", 2), new Tracked(3, "43"), new Placed(4));
        Journal = Journal.On;
        var cause = Guid.NewGuid();
        await SqlAsync($$"""update phased_outbox set headers = '{"causedBy":"{{cause}}"}' where seq = 3""");

        Assert.Equal([1, 2], await (await StartAsync(WriteOnly)).NumbersAsync(new() { Subject = "42" }));
        var app = await StartAsync();
        await app.UntilAsync(DeliveryState.Delivered, 4);

        Assert.Equal([1, 2], await app.NumbersAsync(new() { Subject = "42" }));
        Assert.Equal([3], await app.NumbersAsync(new() { CausedBy = cause }));
        Assert.Equal(0, await CountAsync("phased_journal where subject is not null or format <> 1"));
    }
}
