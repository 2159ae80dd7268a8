using System.Net;
using AngleSharp.Dom;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;
using Phased.Messaging;

namespace Phased.Tests.Dashboard;

public sealed class BrokerTests
{
    private const string Brokers = "/events/brokers";

    [Fact]
    public async Task WithoutABroker_NoPageOrCheckMentionsOne()
    {
        await using var site = await Site.StartAsync(all => all.AddLibrary().AddDashboard().Services.AddHealthChecks().AddEventChecks());

        Assert.DoesNotContain("broker", (await site.OpenAsync()).Body!.TextContent, StringComparison.OrdinalIgnoreCase);
        Assert.Equal(HttpStatusCode.NotFound, (await site.Client.GetAsync(Brokers)).StatusCode);
        Assert.Equal(["phased.outbox", "phased.queues"], (await site.Get<HealthCheckService>().CheckHealthAsync()).Entries.Keys.Order());
    }

    [Fact]
    public async Task Map_OfASubscriber_ShowsPlaceFormatPolicyAndDeadLetters()
    {
        await using var harbour = await Harbour.InMemoryAsync(all => all.AddLibrary().AddRabbitMq(o => o.Subscribe<TideTurned>(s =>
            (s.Exchange, s.Format, s.EveryInstance, s.Concurrency) = ("sea", MessageFormat.PlainJson, true, 3))));
        await harbour.StrandAsync("tea");

        var page = await harbour.Port.OpenReadAsync();

        var route = page.Event("TideTurned").QuerySelector(".route")!;
        Assert.Equal("Received from RabbitMQ", route.TextOf("b"));
        Assert.Equal("working", route.TextOf(".state"));
        Assert.Equal(["Exchange sea", "PlainJson", "on every instance", "3 workers", "5 attempts", "1 dead letter in all at RabbitMQ"], route.Texts(".tag"));
        Assert.Equal("1", page.TextOf("#brokers.bad b"));
        var brokers = await harbour.Port.FollowAsync(route.Link("RabbitMQ"));
        Assert.Equal("Brokers", brokers.TextOf("nav [aria-current]"));
        Assert.Equal("TideTurned", (await harbour.Port.FollowAsync(brokers.Link("TideTurned"))).TextOf(".event h2"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Publisher_WithOrWithoutAnOutbox_ShowsEachRouteAndLinksToItsObserver(bool hasOutbox)
    {
        void Publish(IServiceCollection all) => all.AddLibrary().AddDashboard().UseInMemoryBroker(new()).AddRabbitMq(Harbour.Publish)
            .AddRabbitMq(o => o.Publish<CrateLanded>(p => (p.Exchange, p.Format) = ("customs", MessageFormat.PlainJson)));
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await (hasOutbox ? Shop.StartAsync(database, Publish) : Site.StartAsync(Publish));

        var card = (await site.OpenReadAsync()).Event("CrateLanded");
        var brokers = await site.OpenAsync(Brokers);

        Assert.Equal(["Exchange phased", "CloudEventsBinary", "Exchange customs", "PlainJson"], card.Texts(".route .tag"));
        Assert.Empty(brokers.QuerySelectorAll(".toolbar"));
        var observer = await site.FollowAsync(brokers.QuerySelectorAll(".routes .about a")[1]);
        Assert.Equal("phased.rabbitmq.ship/customs/PlainJson", observer.TextOf("tbody th .alias"));
    }

    [Fact]
    public async Task Page_ManyDeadLetters_CountsAllAndShowsTheOldestAsText()
    {
        const string Markup = "<img src=x>";
        await using var harbour = await Harbour.InMemoryAsync();
        await harbour.StrandAsync([Markup, .. Enumerable.Range(1, 11).Select(number => $"crate {number}")]);

        var page = await harbour.Port.OpenAsync(Brokers);
        var confirmation = await harbour.Port.FollowAsync(page.Link("Discard all"));

        Assert.Equal("12 dead letters", page.TextOf(".count b"));
        Assert.Equal(10, page.QuerySelectorAll(".letter").Length);
        var oldest = page.QuerySelector(".letter")!;
        Assert.Equal("CrateLanded", oldest.TextOf("h2 a"));
        Assert.Equal("failed", oldest.TextOf(".tag"));
        Assert.Equal($"System.InvalidOperationException: No room for {Markup}", oldest.TextOf(".cause b"));
        Assert.Contains($"\"label\": \"{Markup}\"", oldest.TextOf(".payload"), StringComparison.Ordinal);
        Assert.Equal("Discard 12 dead letters?", confirmation.TextOf("h1"));
        Assert.Equal("and 2 more", confirmation.TextOf(".sample .age"));
        Assert.Empty(page.QuerySelectorAll("img").Concat(confirmation.QuerySelectorAll("img")));
        Assert.Equal(12, await harbour.CountAsync());
    }

    [Fact]
    public async Task SendBack_SentTwiceAndOneFailsAgain_TriesEachCountedOneOnceAndLogsTheUser()
    {
        await using var harbour = await Harbour.InMemoryAsync(map: ActionTests.AsAda);
        await harbour.StrandAsync("tea", "ivory", "salt");
        var confirmation = await AskAsync(harbour, "Send back all");
        await harbour.StrandAsync("later");
        harbour.Dock.Accepts = label => label != "ivory";

        await harbour.Port.ConfirmAsync(confirmation);
        var run = await harbour.Port.ConfirmAsync(confirmation);

        Assert.Equal("Send back 3 dead letters?", confirmation.TextOf("h1"));
        Assert.Equal(["2 delivered", "1 failed again", "0 still waiting"], run.Texts(".outcome li"));
        Assert.Equal(["salt", "tea"], harbour.Dock.Unloaded.Order());
        var left = await harbour.Port.FollowAsync(run.Link("See the dead letters"));
        Assert.Equal(["later", "ivory"], left.Texts(".cause b").Select(cause => cause.Split(' ')[^1]));
        Assert.Equal(
            "3 deliveries were sent back in the dashboard by Ada. Filter: broker=rabbitmq.phased.port",
            Assert.Single(harbour.Port.Logs.Entries, entry => entry.EventId == 304).Message);
    }

    [Fact]
    public async Task Discard_AtOneOfTwoBrokers_LeavesTheOtherAlone()
    {
        await using var harbour = await Harbour.InMemoryAsync(all => all.AddLibrary().AddNats(o =>
        {
            o.Service = "pier";
            o.Subscribe<CrateLanded>(maxAttempts: 1);
        }));
        await harbour.Ship.FireAsync(new CrateLanded("tea"));
        await Deadline.UntilAsync(async () => (await Harbour.CheckAsync(harbour.Port)).Data["dead"] is 2L);
        var page = await harbour.Port.OpenAsync(Brokers);

        await harbour.Port.ConfirmAsync(await harbour.Port.FollowAsync(page.QuerySelector("[aria-label=NATS]")!.Link("Discard all")));

        Assert.Equal(["RabbitMQ", "NATS"], page.Texts(".broker h2"));
        var data = (await Harbour.CheckAsync(harbour.Port)).Data;
        Assert.Equal(1L, data["RabbitMQ.dead"]);
        Assert.Equal(0L, data["NATS.dead"]);
    }

    [Fact]
    public async Task SendBack_WhileAnObserverIsBusy_ShowsItsProgressAndHoldsUpNoPage()
    {
        await using var harbour = await Harbour.InMemoryAsync();
        await harbour.StrandAsync("tea");
        var confirmation = await AskAsync(harbour, "Send back all");
        var crane = new TaskCompletionSource();
        (harbour.Dock.Accepts, harbour.Dock.Crane) = (_ => true, crane.Task);

        var running = await (await harbour.Port.SubmitAsync(confirmation.QuerySelector("form.dialog"))).ReadAsync();
        var brokers = await harbour.Port.OpenAsync(Brokers);
        crane.SetResult();

        Assert.Equal("0 of 1 sent back", running.TextOf(".progress span"));
        Assert.Equal("working", brokers.TextOf(".broker .state"));
        Assert.Equal("Send back 1 dead letter", brokers.TextOf("#summary .banner a"));
        Assert.Equal("Finished. 1 delivered.", (await harbour.Port.ConfirmAsync(confirmation)).TextOf("[role=status]"));
    }

    [Fact]
    public async Task Discard_Confirmed_KeepsLaterOnesEvenFromAnOldConfirmation()
    {
        await using var harbour = await Harbour.InMemoryAsync();
        await harbour.StrandAsync("tea", "salt");
        var (first, stale) = (await AskAsync(harbour, "Discard all"), await AskAsync(harbour, "Discard all"));
        await harbour.StrandAsync("later");
        harbour.Dock.Accepts = _ => true;

        var discarded = await harbour.Port.ConfirmAsync(first);
        var refused = await harbour.Port.ConfirmAsync(stale);

        Assert.Equal("Discarded. 2 dead letters will not be delivered.", discarded.TextOf("[role=status]"));
        Assert.Contains("no longer those that were shown", refused.TextOf("[role=status]"), StringComparison.Ordinal);
        Assert.EndsWith("later", (await harbour.Port.OpenAsync(Brokers)).TextOf(".cause b"), StringComparison.Ordinal);
        Assert.Empty(harbour.Dock.Unloaded);
    }

    [Theory]
    [InlineData("input[name^=__Request]")]
    [InlineData("input[name=count]")]
    public async Task Discard_WithoutItsTokenOrItsCount_ChangesNothing(string field)
    {
        await using var harbour = await Harbour.InMemoryAsync();
        await harbour.StrandAsync("tea");
        var form = (await AskAsync(harbour, "Discard all")).QuerySelector("form.dialog")!;
        form.QuerySelector(field)!.Remove();

        Assert.Equal(HttpStatusCode.BadRequest, (await harbour.Port.SubmitAsync(form)).StatusCode);
        Assert.Equal(1, await harbour.CountAsync());
    }

    [Theory]
    [InlineData("do=discard&broker=other")]
    [InlineData("do=discard&broker=")]
    [InlineData("do=replay&broker=rabbitmq.phased.port")]
    public async Task Action_ForAnUnknownBrokerOrNotForBrokers_IsRefused(string query)
    {
        await using var harbour = await Harbour.InMemoryAsync();

        Assert.Equal(HttpStatusCode.BadRequest, (await harbour.Port.Client.GetAsync($"/events/actions?{query}")).StatusCode);
    }

    [Fact]
    public async Task ReadOnly_OffersNoActionAndRefusesAFormFromBefore()
    {
        await using var harbour = await Harbour.InMemoryAsync();
        await harbour.StrandAsync("tea");
        var form = (await AskAsync(harbour, "Discard all")).QuerySelector("form.dialog")!;
        harbour.Port.Get<IOptions<DashboardOptions>>().Value.ReadOnly = true;

        Assert.Empty((await harbour.Port.OpenAsync(Brokers)).QuerySelectorAll("#content .button"));
        Assert.Equal(HttpStatusCode.Forbidden, (await harbour.Port.Client.GetAsync(form.GetAttribute("action"))).StatusCode);
        Assert.Equal(HttpStatusCode.Forbidden, (await harbour.Port.SubmitAsync(form)).StatusCode);
        Assert.Equal(1, await harbour.CountAsync());
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task HidePayloads_DecidesWhetherBodiesAndHeadersAreSent(bool hides)
    {
        await using var harbour = await Harbour.InMemoryAsync(all => all.Configure<DashboardOptions>(o => o.HidePayloads = hides));
        harbour.Dock.Accepts = _ => throw new InvalidOperationException("The port is closed.");
        await harbour.StrandAsync("saffron");

        var html = await harbour.Port.Client.GetStringAsync(Brokers);

        Assert.Contains("The port is closed.", html, StringComparison.Ordinal);
        Assert.Equal(!hides, html.Contains("saffron", StringComparison.Ordinal));
        Assert.Equal(!hides, html.Contains("cloudEvents_source: ship", StringComparison.Ordinal));
    }

    [Fact]
    public async Task Health_WithDeadLettersBeyondTheTolerated_IsDegradedAndCountsThem()
    {
        await using var harbour = await Harbour.InMemoryAsync(all => all.Configure<EventCheckOptions>(o => o.MaxDeadLetters = 1));
        await harbour.StrandAsync("tea");
        var tolerated = await Harbour.CheckAsync(harbour.Port);
        await harbour.StrandAsync("salt");

        var entry = await Harbour.CheckAsync(harbour.Port);

        Assert.Equal(HealthStatus.Healthy, tolerated.Status);
        Assert.Equal(HealthStatus.Degraded, entry.Status);
        Assert.Equal("RabbitMQ has 2 dead letters in phased.port.dead to send back or discard.", entry.Description);
        Assert.Equal(2L, entry.Data["dead"]);
        Assert.Equal(2L, entry.Data["RabbitMQ.dead"]);
        Assert.Equal("phased", entry.Tags.Single());
        Assert.Equal(HealthStatus.Healthy, (await Harbour.CheckAsync(harbour.Ship)).Status);
    }

    private static async Task<IDocument> AskAsync(Harbour harbour, string button) =>
        await harbour.Port.FollowAsync((await harbour.Port.OpenAsync(Brokers)).Link(button));
}
