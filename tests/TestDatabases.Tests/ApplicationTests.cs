using System.Globalization;
using Phased.Outbox;
using Phased.Testing;

namespace Phased.TestDatabases.Tests;

public sealed class ApplicationTests
{
    [Theory, MemberData(nameof(App.Kinds), MemberType = typeof(App))]
    public async Task Save_RunsEveryPhaseAndTheDurableObserver_AndSaysOnceWhereTheRowsAre(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();

        await app.PlaceAsync(1);

        Assert.Equal([1], await app.InvoicesAsync());
        Assert.Equal(["begun 1", "checked 1"], app.Script.Heard.Take(2));
        Assert.Equal(["billed 1, attempt 1", "confirmed 1"], app.Script.Heard.Skip(2).Order());
        Assert.Equal(kind == Kind.SharedCache ? 0 : 1, app.Logs.Entries.Count(entry => entry.EventId.Id == 178));
        Assert.Empty(app.Problems);
    }

    [Theory, MemberData(nameof(App.Kinds), MemberType = typeof(App))]
    public async Task Save_VetoedBeforeCompletion_StoresAndDeliversNothing(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();
        app.Script.FailAt("checked 1");

        await Assert.ThrowsAsync<TimeoutException>(() => app.PlaceAsync(1));

        Assert.Empty(await app.ReadAsync(db => db.Orders));
        Assert.Equal(["begun 1", "checked 1", "regretted 1"], app.Script.Heard);
    }

    [Theory, MemberData(nameof(App.Kinds), MemberType = typeof(App))]
    public async Task Requests_WhileObserversWorkOnTheDatabase_NeverCollide(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();
        using var client = app.CreateClient();

        foreach (var id in Enumerable.Range(1, 100))
        {
            (await client.PostAsync($"/orders/{id}", content: null)).EnsureSuccessStatusCode();
            Assert.InRange(int.Parse(await client.GetStringAsync("/invoices"), CultureInfo.InvariantCulture), 0, id);
        }

        Assert.Equal(Enumerable.Range(1, 100), await app.InvoicesAsync());
        Assert.Empty(app.Problems);
    }

    [Fact]
    public async Task OneConnection_InAnObserversTransaction_MakesTheApplicationWait()
    {
        await using var app = new App(Kind.OneConnection);
        await app.StartAsync();
        var (entered, gate) = (new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously), new TaskCompletionSource());
        app.Script.OnCall = call => call.StartsWith("billed", StringComparison.Ordinal) && entered.TrySetResult() ? gate.Task : Task.CompletedTask;

        await app.InScopeAsync(async (db, _) =>
        {
            await db.Add(Order.Place(1)).Context.SaveChangesAsync();
            await entered.Task.WithDeadline();
            var begin = db.Database.BeginTransactionAsync();
            Assert.False(begin.IsCompleted);

            gate.SetResult();
            await using var transaction = await begin.WithDeadline();
            await app.InScopeAsync(async (other, _) => Assert.Equal(1, await other.Invoices.CountAsync()));
        });
    }

    [Theory, MemberData(nameof(App.Kinds), MemberType = typeof(App))]
    public async Task DeadLetter_LeavesNoEffect_ShowsToOperatorsAndCanBeRetried(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();
        using var client = app.CreateClient();
        app.Script.OnCall = call => call.StartsWith("billed", StringComparison.Ordinal) ? throw new TimeoutException("No paper") : Task.CompletedTask;

        await app.PlaceAsync(1);

        await Assert.ThrowsAsync<TimeoutException>(app.IdleAsync);
        Assert.Empty(await app.InvoicesAsync());
        Assert.Equal("Degraded", await client.GetStringAsync("/health"));
        Assert.Contains("bill", await client.GetStringAsync("/events/"));
        Assert.Contains("No paper", await client.GetStringAsync("/events/dead-letters"));

        app.Script.OnCall = _ => Task.CompletedTask;
        var deliveries = app.Services.GetRequiredService<IDeliveries>();
        Assert.Equal(1, await deliveries.RetryAsync(new() { State = DeliveryState.Dead }));
        Assert.Equal([1], await app.InvoicesAsync());
        Assert.Equal(1, await deliveries.CountAsync(new() { State = DeliveryState.Delivered, Observer = "bill" }));
        Assert.Equal("Healthy", await client.GetStringAsync("/health"));
    }

    [Theory, MemberData(nameof(App.Kinds), MemberType = typeof(App))]
    public async Task Advance_RunsWhatIsDueInOrder_ButNotWhatWasCancelled(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();
        var timeouts = app.Services.GetRequiredService<IEvent<Overdue>>();
        foreach (var (key, minutes) in new[] { ("third", 30), ("second", 8), ("cancelled", 6), ("first", 4) })
        {
            await timeouts.FireAsync(new Overdue(key, DateTimeOffset.UtcNow.AddMinutes(minutes)));
        }

        await timeouts.CancelAsync("cancelled");
        await app.Recorder.AdvanceAsync(TimeSpan.FromMinutes(10)).WithDeadline();
        Assert.Equal(["expired first", "expired second"], app.Script.Heard);

        await app.Recorder.AdvanceAsync(TimeSpan.FromMinutes(20)).WithDeadline();
        Assert.Equal("expired third", app.Script.Heard.Last());
    }

    [Theory, MemberData(nameof(App.Kinds), MemberType = typeof(App))]
    public async Task Message_WhoseFirstAttemptFailsAfterItsSave_HasItsEffectOnce(Kind kind)
    {
        var broker = new InMemoryBroker();
        await using var payments = new App(kind) { Broker = broker, Routes = options => options.Publish<OrderPaid>() };
        await using var shop = new App(kind) { Broker = broker, Routes = options => options.Subscribe<OrderPaid>() };
        await payments.StartAsync();
        await shop.StartAsync();
        shop.Script.FailAt("booked 1, attempt 1");

        await payments.InScopeAsync((_, scope) => scope.GetRequiredService<IEvent<OrderPaid>>().FireAsync(new OrderPaid(1)).AsTask());
        foreach (var id in Enumerable.Range(1, 10))
        {
            await shop.PlaceAsync(id);
        }

        await Deadline.UntilAsync(() => Task.FromResult(shop.Recorder.Committed<OrderPaid>().Count == 1));
        Assert.Equal([-1, .. Enumerable.Range(1, 10)], await shop.InvoicesAsync());
        Assert.Contains("booked 1, attempt 2", shop.Script.Heard);
    }

    [Theory, InlineData(Kind.EfProvider), InlineData(Kind.OneConnection)]
    public async Task EnsureDeleted_EmptiesTheOutboxToo(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();
        var outbox = app.Services.GetRequiredService<IOutbox>();
        await app.Services.GetRequiredService<IEvent<Overdue>>().FireAsync(new Overdue("late", DateTimeOffset.UtcNow.AddDays(1)));
        Assert.Equal(1, (await outbox.GetStatusAsync()).Pending);

        await app.InScopeAsync((db, _) => db.Database.EnsureDeletedAsync());

        Assert.Equal(0, (await outbox.GetStatusAsync()).Pending);
    }
}
