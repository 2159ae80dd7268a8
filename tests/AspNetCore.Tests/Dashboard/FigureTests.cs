using Microsoft.Extensions.Time.Testing;

namespace Phased.Tests.Dashboard;

public sealed class FigureTests
{
    [Fact]
    public async Task Rate_AsTimePasses_CoversTheLastMinuteOnly()
    {
        var clock = new FakeTimeProvider();
        await using var site = await Site.StartAsync(services => services.AddSingleton<TimeProvider>(clock).AddLibrary().AddDashboard());
        async Task<string[]> TotalAndRateAfterAsync(int seconds)
        {
            clock.Advance(TimeSpan.FromSeconds(seconds));
            return (await site.OpenAsync()).Event("BookLent").Texts(".rate b");
        }

        await site.FireAsync(new BookLent(), times: 3);
        Assert.Equal(["3", "3"], await TotalAndRateAfterAsync(40));
        await site.FireAsync(new BookLent(), times: 2);
        Assert.Equal(["5", "5"], await TotalAndRateAfterAsync(19));
        Assert.Equal(["5", "2"], await TotalAndRateAfterAsync(1));
        Assert.Equal(["5", "0"], await TotalAndRateAfterAsync(86_400));
    }

    [Fact]
    public async Task Counts_FiredFromManyThreads_AreExact()
    {
        await using var site = await Site.StartAsync();

        await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => Task.Run(() => site.FireAsync(new Books.Added(), times: 5_000))));

        var card = (await site.OpenAsync("/events?q=Books")).Event("Added");
        Assert.Equal("20,000", card.Texts(".rate b")[0]);
        Assert.StartsWith("20,000 calls", card.TextOf(".usage"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Counts_TypesWithOneName_AreKeptApart()
    {
        await using var site = await Site.StartAsync();
        await site.FireAsync(new Books.Added(), times: 2);
        await site.FireAsync(new Shelves.Added());

        var page = await site.OpenAsync("/events?q=Added");

        Assert.Equal(["Phased.Tests.Library.Books", "Phased.Tests.Library.Shelves"], page.Texts(".event .about"));
        Assert.Equal(["2 fired", "1 fired"], page.Texts(".rate span:first-child"));
    }

    [Fact]
    public async Task Counts_TwoApplicationsInOneProcess_AreKeptApart()
    {
        await using var busy = await Site.StartAsync();
        await using var idle = await Site.StartAsync();

        await busy.FireAsync(new BookLent());

        Assert.Equal("1", (await busy.OpenAsync()).Event("BookLent").Texts(".rate b")[0]);
        Assert.Equal("0", (await idle.OpenAsync()).Event("BookLent").Texts(".rate b")[0]);
    }

    [Fact]
    public async Task Failure_WithMarkupInItsMessage_IsCountedAndShownAsText()
    {
        const string Message = "<img src=x onerror=alert(1)> & \"more\"";
        await using var site = await Site.StartAsync();
        await Assert.ThrowsAsync<InvalidOperationException>(() => site.FireAsync(new BookLent(Message)));

        var events = await site.OpenAsync();
        var failing = await site.FollowAsync(events.QuerySelector("#failures"));

        Assert.Equal("1", events.TextOf("#failures b"));
        Assert.Equal("1 failed", events.Event("BookLent").Observer("Desk.Check").TextOf(".bad"));
        Assert.Equal(["Desk.Check"], failing.Texts("tbody .name"));
        Assert.Contains(Message, failing.TextOf("summary"), StringComparison.Ordinal);
        Assert.Contains("at Phased.Tests.Library.Desk.Check", failing.TextOf("pre"), StringComparison.Ordinal);
        Assert.Empty(failing.QuerySelectorAll("img"));
    }

    [Fact]
    public async Task Queue_BlockedAndOverfilled_ShowsItsDepthAndTheDrops()
    {
        await using var site = await Site.StartAsync(services => services
            .Configure<EventOptions>(o => (o.QueueCapacity, o.WhenQueueIsFull) = (4, WhenQueueIsFull.Drop)).AddLibrary().AddDashboard());
        var paper = new TaskCompletionSource();
        await site.FireAsync(new PrintRequested(paper.Task));
        await site.Get<Printer>().Started.WaitAsync().WithDeadline();
        await site.FireAsync(new PrintRequested(paper.Task), times: 6);

        var page = await site.OpenAsync();

        Assert.Equal("5", page.TextOf("#queued b"));
        Assert.Equal(["2 dropped", "5 queued"], page.Event("PrintRequested").Texts(".usage .tag"));
        Assert.Equal(["Printer.Print"], (await site.FollowAsync(page.QuerySelector("#queued"))).Texts("tbody .name"));
        paper.SetResult();
        await Deadline.UntilAsync(async () => (await site.OpenAsync()).TextOf("#queued b") == "0");
    }
}
