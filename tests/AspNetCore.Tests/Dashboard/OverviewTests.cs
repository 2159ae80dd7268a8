using System.Net;
using Microsoft.Extensions.Time.Testing;
using Phased.Outbox;

namespace Phased.Tests.Dashboard;

public sealed class OverviewTests
{
    [Fact]
    public async Task FirstPage_AfterARestart_StillNamesTheObserversThatFailed()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using (var earlier = await Shop.StartAsync(database))
        {
            Assert.Equal("Nothing in the outbox needs attention", (await earlier.OpenReadAsync()).TextOf(".verdict"));
            await earlier.TroubleOrder42Async();
        }

        await using var site = await Shop.StartAsync(database);
        var page = await site.OpenReadAsync();

        Assert.Equal("2 observers need attention", page.TextOf(".verdict.bad"));
        Assert.Equal(["Mail.Confirm", "Shipping.Ship"], page.Texts(".troubles p:first-child a"));
        Assert.Equal("2 unmended in the outbox", page.TextOf("#failures .note"));
        Assert.NotEmpty(page.QuerySelectorAll(".chart.bad rect"));
        Assert.Equal(["Mail.Confirm", "Shipping.Ship"], (await site.FollowAsync(page.QuerySelector("#failures"))).Texts("tbody .name"));
        Assert.Equal(["Retrying"], (await site.FollowAsync(page.QuerySelector(".troubles")!.Link("1 retrying"))).Texts(".delivery .state"));
    }

    [Fact]
    public async Task Backlog_ThreeDaysOld_IsAlarmingAndNamesItsObserver()
    {
        var clock = new FakeTimeProvider(DateTimeOffset.UtcNow);
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database, services => services.AddSingleton<TimeProvider>(clock), o => o.RunWorker = false);
        await site.FireAsync(new ParcelPosted("forgotten"));
        Assert.Empty((await site.OpenReadAsync()).QuerySelectorAll(".tile.bad"));

        clock.Advance(TimeSpan.FromDays(3));
        var page = await site.OpenReadAsync();

        Assert.Equal("oldest due 3 days ago", page.TextOf("#backlog.bad .note"));
        Assert.Equal(["Courier.Deliver"], page.Texts(".troubles p:first-child a"));
    }

    [Fact]
    public async Task Call_ThatHangsOnAnotherInstance_IsAlarming()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var worker = await Shop.StartAsync(database, outbox: o => o.Lease = TimeSpan.FromMilliseconds(600));
        await using var site = await Shop.StartAsync(database, outbox: o => (o.Lease, o.RunWorker) = (TimeSpan.FromMilliseconds(600), false));
        var van = new TaskCompletionSource();
        worker.Get<Courier>().Van = van.Task;

        await worker.FireAsync(new ParcelBooked(DateTimeOffset.UtcNow));

        await Deadline.UntilAsync(async () => (await site.OpenAsync()).Texts(".banner.bad a").Contains("Courier.Collect"));
        van.SetResult();
    }

    [Fact]
    public async Task Queue_ThatIsStuck_IsAlarmingWithoutHealthChecks()
    {
        var clock = new FakeTimeProvider();
        await using var site = await Site.StartAsync(services => services.AddSingleton<TimeProvider>(clock).AddLibrary().AddDashboard());
        var paper = new TaskCompletionSource();
        await site.FireAsync(new PrintRequested(paper.Task));
        await site.Get<Printer>().Started.WaitAsync().WithDeadline();

        clock.Advance(TimeSpan.FromMinutes(2));

        Assert.Equal("Printer.Print", (await site.OpenAsync()).TextOf(".banner.bad a"));
        paper.SetResult();
    }

    [Fact]
    public async Task Pages_WhileTheTableIsLocked_AnswerAndDoNotClaimThatAllIsWell()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Postgres);
        await using var site = await Shop.StartAsync(database, outbox: o => o.RunWorker = false);
        await using var watched = await Shop.StartAsync(database, outbox: o => o.RunWorker = false);
        await watched.OpenReadAsync();
        await using var connection = database.CreateConnection();
        await connection.OpenAsync();
        await using var command = connection.CreateCommand();
        command.CommandText = "begin; lock table phased_outbox";
        await command.ExecuteNonQueryAsync();

        var events = await site.OpenAsync();
        var searching = watched.Client.GetAsync("/events/deliveries?q=42");
        var letters = await site.Client.GetAsync("/events/dead-letters");
        var search = await (await searching).ReadAsync();

        Assert.Equal(["not read yet", "not read yet"], events.Texts("#backlog .note, #dead .note"));
        Assert.Empty(events.QuerySelectorAll(".verdict.good"));
        Assert.Equal(HttpStatusCode.ServiceUnavailable, letters.StatusCode);
        Assert.Equal("Not available", (await letters.ReadAsync()).TextOf("h2"));
        Assert.Equal("/events/deliveries?q=42&in=payload", search.Link("Search on in payload text").GetAttribute("href"));
        Assert.Equal("The outbox is still being read.", (await site.OpenAsync()).TextOf(".banner b"));
        Assert.Equal("The outbox is not answering", (await watched.OpenAsync()).TextOf(".verdict.bad"));
        command.CommandText = "rollback";
        await command.ExecuteNonQueryAsync();
        await Deadline.UntilAsync(async () => (await site.OpenAsync()).TextOf("#dead .note") == "nothing to mend");
    }

    [Fact]
    public async Task Figures_OfALargeOutbox_AreSharedWithTheirAgeButNotAcrossAnAction()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database, outbox: o => o.RunWorker = false);
        await using (var scope = site.Services.CreateAsyncScope())
        await using (var connection = database.CreateConnection())
        {
            await using var transaction = await scope.ServiceProvider.GetRequiredService<ITransactions>().For(connection).BeginAsync();
            for (var number = 0; number < 2_500; number++)
            {
                await scope.ServiceProvider.GetRequiredService<IEvent<ParcelBooked>>().FireAsync(new(DateTimeOffset.UtcNow.AddDays(1)));
            }

            await transaction.CommitAsync();
        }

        await Deadline.UntilAsync(async () => (await site.OpenAsync()).Texts("#summary .age").Length == 1);
        var confirmation = await site.FollowAsync((await site.OpenAsync("/events/deliveries?state=scheduled")).Link("Discard all"));
        var run = await site.ConfirmAsync(confirmation);

        Assert.Equal("Discard 2,500 deliveries?", confirmation.TextOf("h1"));
        Assert.Equal(0, await site.CountAsync(DeliveryState.Scheduled));
        Assert.True(run.TextOf("#backlog b") == "0" || run.TextOf("#summary").Contains("before the latest action", StringComparison.Ordinal));
    }
}
