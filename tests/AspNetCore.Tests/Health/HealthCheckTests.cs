using System.Net;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;
using Microsoft.Extensions.Time.Testing;

namespace Phased.Tests.Health;

public sealed class HealthCheckTests
{
    private const string Queues = "phased.queues";
    private const string Outbox = "phased.outbox";

    private readonly FakeTimeProvider _clock = new(DateTimeOffset.UtcNow);

    [Fact]
    public async Task Checks_WithoutDashboardOrPersistenceAndAddedTwice_AreHealthy()
    {
        await using var site = await StartAsync(services => services.AddHealthChecks().AddEventChecks());

        var report = await site.Get<HealthCheckService>().CheckHealthAsync(check => check.Tags.Contains("phased"));

        Assert.Equal([Outbox, Queues], report.Entries.Keys.Order());
        Assert.Equal("Healthy", await site.Client.GetStringAsync("/health"));
    }

    [Fact]
    public async Task Queue_FinishesNothingForTooLong_IsUnhealthyAtTheFirstProbeUntilItMoves()
    {
        await using var site = await StartAsync();
        var paper = await BlockPrinterAsync(site);

        _clock.Advance(TimeSpan.FromSeconds(70));

        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await site.Client.GetAsync("/health")).StatusCode);
        Assert.StartsWith("The queue of Printer.Print is stuck: it holds 1 event", (await CheckAsync(site, Queues)).Description, StringComparison.Ordinal);
        paper.SetResult();
        await Deadline.UntilAsync(async () => (await CheckAsync(site, Queues)).Status == HealthStatus.Healthy);
    }

    [Fact]
    public async Task Queue_LongIdleAndThenSlowButMoving_IsHealthy()
    {
        await using var site = await StartAsync();
        await site.Get<IEvent<PrintRequested>>().FireAndWaitAsync(new(Task.CompletedTask));
        await site.Get<Printer>().Started.WaitAsync().WithDeadline();
        _clock.Advance(TimeSpan.FromHours(1));

        for (var round = 0; round < 3; round++)
        {
            var paper = await BlockPrinterAsync(site);
            _clock.Advance(TimeSpan.FromSeconds(50));
            Assert.Equal(HealthStatus.Healthy, (await CheckAsync(site, Queues)).Status);
            paper.SetResult();
        }
    }

    [Fact]
    public async Task Queue_Full_IsDegradedAtOnce()
    {
        await using var site = await StartAsync(services => services.Configure<EventOptions>(o => o.QueueCapacity = 2));
        var paper = await BlockPrinterAsync(site);

        await site.FireAsync(new PrintRequested(paper.Task));
        var withRoom = await CheckAsync(site, Queues);
        await site.FireAsync(new PrintRequested(paper.Task));
        var full = await CheckAsync(site, Queues);

        Assert.Equal([HealthStatus.Healthy, HealthStatus.Degraded], [withRoom.Status, full.Status]);
        Assert.Equal(3L, full.Data["Printer.Print"]);
        paper.SetResult();
    }

    [Fact]
    public async Task Outbox_BacklogOverdue_IsDegradedButAScheduledEventIsNot()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, services => services.AddSingleton<TimeProvider>(_clock), runWorker: false);
        await site.FireAsync(new ParcelBooked(_clock.GetUtcNow().AddHours(1)));

        _clock.Advance(TimeSpan.FromMinutes(64));
        var early = await CheckAsync(site, Outbox);
        _clock.Advance(TimeSpan.FromMinutes(6));
        var late = await CheckAsync(site, Outbox);

        Assert.Equal([HealthStatus.Healthy, HealthStatus.Degraded], [early.Status, late.Status]);
        Assert.Equal("The outbox has a backlog of 1 event, and the oldest has been due for 10 min.", late.Description);
    }

    [Theory]
    [InlineData(0, HealthStatus.Degraded)]
    [InlineData(1, HealthStatus.Healthy)]
    public async Task Outbox_OneDeadLetter_IsDegradedUnlessTolerated(int tolerated, HealthStatus expected)
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, services => services.AddHealthChecks().AddEventChecks(o => o.MaxDeadLetters = tolerated));
        await site.KillAsync("refused");

        var entry = await CheckAsync(site, Outbox);

        Assert.Equal(expected, entry.Status);
        Assert.Equal(1L, entry.Data["dead"]);
    }

    [Fact]
    public async Task Outbox_CallOutlastsALease_IsDegradedAndOnTheDashboardWithItsPolicyUntilItEnds()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(
            database, services => services.AddEvents().AddPersistence<PostDb>(o => o.Outbox.Lease = TimeSpan.FromMilliseconds(300)));
        var van = new TaskCompletionSource();
        site.Get<Courier>().Van = van.Task;

        await site.FireAsync(new ParcelBooked(DateTimeOffset.UtcNow));

        await Deadline.UntilAsync(async () => (await CheckAsync(site, Outbox)).Status == HealthStatus.Degraded);
        Assert.StartsWith("Observer Courier.Collect has been running", (await CheckAsync(site, Outbox)).Description, StringComparison.Ordinal);
        var observers = await site.FollowAsync((await site.OpenAsync()).QuerySelector(".banner.bad a"));
        Assert.Equal(["durable", "10 attempts", "timeout 1 h", "no retry on FormatException"], observers.Texts("tbody th .tag"));
        van.SetResult();
        await Deadline.UntilAsync(async () => (await CheckAsync(site, Outbox)).Status == HealthStatus.Healthy);
    }

    [Fact]
    public async Task Outbox_OneOfTwoUnreadable_IsDegradedAndNamedOnTheDashboard()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var other = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(
            database,
            services => services.AddEvents().AddOutbox(Phased.Outbox.SqlDialect.Sqlite, _ => other.CreateConnection(), o => o.CreateTables = true),
            runWorker: false);

        await site.BreakOutboxAsync();

        var entry = await CheckAsync(site, Outbox);
        Assert.Equal(HealthStatus.Degraded, entry.Status);
        Assert.Contains("the outbox of PostDb", entry.Description, StringComparison.Ordinal);
        Assert.Contains("the outbox of PostDb", (await site.OpenReadAsync()).TextOf(".banner.bad"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Outbox_Unreadable_IsUnhealthy()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, runWorker: false);
        await site.BreakOutboxAsync();

        Assert.Equal(HealthStatus.Unhealthy, (await CheckAsync(site, Outbox)).Status);
    }

    [Fact]
    public async Task Start_InvalidThreshold_FailsWithItsName()
    {
        var error = await Assert.ThrowsAsync<OptionsValidationException>(() =>
            StartAsync(services => services.AddHealthChecks().AddEventChecks(o => o.MaxQueueStall = TimeSpan.Zero)));

        Assert.Contains("EventCheckOptions.MaxQueueStall", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Start_WithoutAddEvents_SaysWhatToCall()
    {
        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => Site.StartAsync(services => services.AddHealthChecks().AddEventChecks(), _ => { }));

        Assert.Contains("services.AddEvents()", error.Message, StringComparison.Ordinal);
    }

    private static async Task<HealthReportEntry> CheckAsync(Site site, string name) => (await site.Get<HealthCheckService>().CheckHealthAsync()).Entries[name];

    private static async Task<TaskCompletionSource> BlockPrinterAsync(Site site)
    {
        var paper = new TaskCompletionSource();
        await site.FireAsync(new PrintRequested(paper.Task));
        await site.Get<Printer>().Started.WaitAsync().WithDeadline();
        return paper;
    }

    private Task<Site> StartAsync(Action<IServiceCollection>? more = null) => Site.StartAsync(
        services =>
        {
            services.AddHealthChecks().AddEventChecks();
            services.AddSingleton<TimeProvider>(_clock).AddLibrary();
            more?.Invoke(services);
        },
        app => app.MapHealthChecks("/health"));
}
