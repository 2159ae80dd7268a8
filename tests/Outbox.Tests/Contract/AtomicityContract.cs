namespace Phased.Outbox.Tests;

/// <summary>A row exists exactly if its event's transaction committed.</summary>
public abstract class AtomicityContract(Store store, Access access) : OutboxTest(store, access)
{
    [Fact]
    public async Task Commit_WithEvents_DeliversEachOnceWithoutPollingAndDeletesItsRow()
    {
        var app = await StartAsync();

        await app.CommitAsync(new Placed(1));
        await app.CommitAsync(Enumerable.Range(2, 299).Select(n => new Placed(n)));

        await app.UntilAsync(pending: 0);
        Assert.Equal(Enumerable.Range(1, 300), Script.Numbers.Order());
        Assert.Equal(0, await CountAsync("phased_outbox"));
        Assert.Empty(app.Logs.Problems);
    }

    [Fact]
    public async Task Commit_RowCannotBeWritten_StoresNoData()
    {
        var app = await StartAsync(WriteOnly);
        await SqlAsync("drop table phased_outbox");

        await Assert.ThrowsAnyAsync<Exception>(() => app.CommitAsync(new Placed(1)));

        Assert.Empty(await app.OrdersAsync());
    }

    [Fact]
    public async Task UnitOfWork_OnAPlainConnection_WritesTheRowInItsTransaction()
    {
        var app = await StartAsync();
        await using var connection = Database.CreateConnection();
        var work = app.Host.Services.GetRequiredService<ITransactions>().For(connection);

        await work.RunAsync(async (scope, token) => await scope.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(1), token));
        await Assert.ThrowsAsync<TimeoutException>(() => work.RunAsync(async (scope, token) =>
        {
            await scope.GetRequiredService<IEvent<Placed>>().FireAsync(new Placed(2), token);
            throw new TimeoutException();
        }));

        await app.UntilAsync(pending: 0);
        Assert.Equal([1], Script.Numbers);
    }

    [Fact]
    public async Task Payload_ChangedByTheFirerOrAnObserver_ReachesEachObserverAsFired()
    {
        var app = await StartAsync();
        Script.OnCall = call => Task.Run(() => ((Fanned)call.Payload).Marks.Add(call.Observer));

        await app.CommitAsync(async events =>
        {
            var fanned = new Fanned(1, ["fired"]);
            await events.FireAsync(fanned);
            fanned.Marks.Add("later");
        });

        await Script.FinishedAsync(2);
        Assert.All(Script.Finished, call => Assert.Equal(["fired", call.Observer], ((Fanned)call.Payload).Marks));
        Assert.Single(Script.Finished.DistinctBy(call => call.Metadata.Id));
    }

    [Fact]
    public async Task Filter_TurnsAnObserverOff_StillWritesItsRowForAnotherInstance()
    {
        var filtered = await StartAsync(PollOften, events => events.Services.PostConfigure<EventOptions>(o => o.ObserverFilter = observer => observer.MethodName == "Left"));

        await filtered.CommitAsync(new Fanned(1, []));
        await filtered.UntilAsync(pending: 1);
        await StartAsync();
        await filtered.UntilAsync(pending: 0);

        Assert.Equal(["Left", "Right"], Script.Finished.Select(call => call.Observer));
        Assert.Empty(filtered.Logs.Problems);
    }

    [Fact]
    public async Task Begin_CommittedRolledBackOrDisposed_LeavesARowOnlyWithItsData()
    {
        var app = await StartAsync();

        await app.InTransactionAsync(events => App.FireAsync(events, new Placed(1)), transaction => transaction.RollbackAsync());
        await app.InTransactionAsync(events => App.FireAsync(events, new Placed(2)), _ => Task.CompletedTask);
        await app.InTransactionAsync(events => App.FireAsync(events, new Placed(3)), transaction => transaction.CommitAsync());

        await app.UntilAsync(pending: 0);
        Assert.Equal([3], Script.Numbers);
        Assert.Single(await app.OrdersAsync());
    }

    [Fact]
    public async Task Begin_AndAFireOfASingleton_JoinsItByTheAsyncFlow()
    {
        var app = await StartAsync();
        var ofSingleton = app.Host.Services.GetRequiredService<IEvent<object>>();

        await app.InTransactionAsync(_ => App.FireAsync(ofSingleton, new Placed(1)), _ => Task.CompletedTask);
        await app.InTransactionAsync(_ => App.FireAsync(ofSingleton, new Placed(2)), transaction => transaction.CommitAsync());

        await app.UntilAsync(pending: 0);
        Assert.Equal([2], Script.Numbers);
    }

    [Fact]
    public async Task Fire_InNoTransaction_WritesItsRowsAtOnce()
    {
        var app = await StartAsync(WriteOnly);
        var events = app.Host.Services.GetRequiredService<IEvent<object>>();

        events.Fire(new Placed(1));
        await events.FireAsync(new Fanned(2, []));

        Assert.Equal(3, await app.PendingAsync());
    }
}
