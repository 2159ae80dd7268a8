using System.Net;
using Phased.Outbox;

namespace Phased.Tests.Dashboard;

public sealed class DeliveryTests
{
    private const string List = "/events/deliveries";

    [Theory]
    [InlineData(Store.Sqlite)]
    [InlineData(Store.Postgres)]
    [InlineData(Store.MariaDb)]
    public async Task Story_OfATroubledOrder_ShowsEveryDeliveryAndWhatItWaitsFor(Store store)
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var site = await Shop.StartAsync(database);
        await site.TroubleOrder42Async();

        var story = await site.FollowAsync((await site.OpenAsync($"{List}?q=+42+")).Link("See its story"));

        Assert.Equal(["OrderPlaced", "OrderPlaced", "PaymentOverdue"], story.Texts(".timeline h2 a"));
        Assert.Equal(["Blocked", "Blocked", "Dead letter", "Retrying", "Scheduled"], story.Texts(".step .state").Order());
        Assert.Contains("holds up 1 later delivery", story.TextOf(".step:has(.Dead)"), StringComparison.Ordinal);
        Assert.Contains("No carrier delivers to Atlantis.", story.TextOf(".step:has(.Dead)"), StringComparison.Ordinal);
        Assert.Matches("next attempt in (1 h|\\d+ min)", story.TextOf(".step:has(.Retrying)"));
        var blocked = story.QuerySelectorAll(".step:has(.Blocked)").Single(step => step.TextContent.Contains("ship-order", StringComparison.Ordinal));
        Assert.Equal("Dead letter", (await site.FollowAsync(blocked.Link("an earlier delivery"))).TextOf(".letter .state"));

        await site.FireAsync(new OrderPlaced("43", "Atlantis"));
        await site.FireAsync(new OrderPlaced("43"));
        await site.UntilAsync(DeliveryState.Blocked, 3);
        var heldUp = await site.FollowAsync(story.QuerySelector(".step:has(.Dead)")!.Link("holds up 1 later delivery"));
        Assert.Equal(["42"], heldUp.Texts(".delivery .subject"));
    }

    [Fact]
    public async Task Story_WithEntityFramework_NestsTheEventsThatObserversCaused()
    {
        const string Number = "a/b?c=d&e #<i>%41é";
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync<JournalDb>(database);
        await site.FireAsync(new OrderPlaced(Number));
        await site.UntilAsync(DeliveryState.Delivered, 3);

        var story = await site.FollowAsync((await site.OpenAsync(List)).QuerySelectorAll("a.subject").First(link => link.TextContent == Number));

        Assert.Equal($"The story of {Number}", story.TextOf("h1"));
        Assert.Equal(["OrderShipped"], story.Texts(".timeline .timeline h2 a"));
        Assert.Equal(["Delivered", "Delivered", "Delivered"], story.Texts(".step .state"));
        Assert.Empty(story.QuerySelectorAll("i"));
        var effect = await site.FollowAsync(story.Link($"parcel-{Number}"));
        Assert.Equal(2, (await site.FollowAsync(effect.Link("an event outside this story"))).Texts(".timeline h2").Length);
    }

    [Fact]
    public async Task Story_OfAnEventWithADiscardedDelivery_DoesNotShowItAsGood()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        await site.StrandAsync("Atlantis", "42");
        await site.Get<IDeliveries>().DiscardAsync(new() { Subject = "42" });

        var story = await site.OpenAsync("/events/subjects?subject=42");

        Assert.Equal(["Delivered", "Discarded"], story.Texts(".step .state").Order());
        Assert.Empty(story.QuerySelectorAll(".timeline > .good"));
        Assert.Equal("OrderPlaced", story.QuerySelector(".timeline article")!.GetAttribute("aria-label"));
    }

    [Fact]
    public async Task Pages_WithAJournalInOnlyOneOutbox_SayThatFinishedDeliveriesMayBeMissing()
    {
        await using var plain = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var journaled = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(plain, services => services.AddEvents().AddOutbox(
            SqlDialect.Sqlite, _ => journaled.CreateConnection(), o => (o.CreateTables, o.Journal) = (true, true)));

        Assert.Contains("Some outboxes have no journal", (await site.OpenAsync(List)).TextOf(".heading"), StringComparison.Ordinal);
        Assert.Contains("AddEventJournal()", (await site.OpenAsync("/events/subjects?subject=42")).TextOf(".empty"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Search_ForAGuidThatIsASubjectAndAnEventsId_TakesItAsTheSubject()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database, outbox: o => o.RunWorker = false);
        await site.FireAsync(new OrderShipped("first"));
        var id = (await site.Get<IDeliveries>().FindAsync(new()).SingleAsync()).EventId;
        await site.FireAsync(new OrderShipped($"{id}"));

        Assert.Equal([$"{id}"], (await site.OpenAsync($"{List}?q={id}")).Texts(".delivery .subject"));
    }

    [Fact]
    public async Task Story_WithoutTheJournal_SaysWhyADeliveredOrderIsMissing()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database, outbox: o => o.Journal = false);

        var story = await site.OpenAsync("/events/subjects?subject=42");

        Assert.Contains("AddEventJournal()", story.TextOf(".empty"), StringComparison.Ordinal);
        Assert.Equal(HttpStatusCode.BadRequest, (await site.Client.GetAsync("/events/actions?do=replay&observer=confirm")).StatusCode);
    }

    [Fact]
    public async Task List_EachFilterAndSearch_FindsItsDeliveries()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        await site.StrandAsync("Atlantis", "42", "142");
        await site.StrandAsync("Mordor", "100%_");
        var delivery = await site.Get<IDeliveries>().FindAsync(new()).FirstAsync(one => one.Id != one.EventId);
        (string Query, string Subjects)[] cases =
        [
            ("state=dead", "100%_ 142 42"),
            ("state=dead&order=oldest", "42 142 100%_"),
            ("observer=Mail.Confirm&state=delivered", "100%_ 142 42"),
            ("event=order.placed&state=dead", "100%_ 142 42"),
            ("event=PaymentOverdue", ""),
            ("tenant=nobody", ""),
            ("from=2999-01-01T00:00", ""),
            ("state=dead&to=2999-01-01T00:00", "100%_ 142 42"),
            ("q=42", "42 42"),
            ("q=42&in=payload&state=dead", "142 42"),
            ("q=mordor", "100%_ 100%_"),
            ("q=%25", "100%_ 100%_"),
            ("q=%27+or+1%3D1+--", ""),
            ($"q={delivery.Id}", "42"),
            ($"q={delivery.EventId}", "42 42"),
            ("q=ship-order", "100%_ 142 42"),
            ("q=shipping.ship", "100%_ 142 42"),
        ];

        foreach (var (query, subjects) in cases)
        {
            var listed = string.Join(' ', (await site.OpenAsync($"{List}?{query}")).Texts(".delivery .subject"));
            Assert.True(listed == subjects, $"The query '{query}' lists '{listed}' instead of '{subjects}'.");
        }

        await site.Get<IDeliveries>().DiscardAsync(new() { Subject = "42" });
        Assert.Empty((await site.OpenAsync($"{List}?q=42&state=dead")).Texts(".delivery .subject"));
    }

    [Fact]
    public async Task List_OfThreePages_IsPagedBothWays()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database, outbox: o => o.RunWorker = false);
        var numbers = Enumerable.Range(0, 105).Select(number => $"n{number}").ToList();
        foreach (var number in numbers)
        {
            await site.FireAsync(new OrderShipped(number));
        }

        var first = await site.OpenAsync($"{List}?q=n");
        var second = await site.FollowAsync(first.Link("Next"));
        var third = await site.FollowAsync(second.Link("Next"));
        var secondAgain = await site.FollowAsync(third.Link("Previous"));
        var firstAgain = await site.FollowAsync(secondAgain.Link("Previous"));

        Assert.Equal(numbers, new[] { first, second, third }.SelectMany(page => page.Texts(".subject")).Reverse());
        Assert.Equal(second.Texts(".subject"), secondAgain.Texts(".subject"));
        Assert.Equal(first.Texts(".subject"), firstAgain.Texts(".subject"));
        Assert.Equal(second.Texts(".subject"), (await site.FollowAsync(firstAgain.Link("Next"))).Texts(".subject"));
        Assert.Null(third.QuerySelector("a[rel=next]"));
        Assert.Null(firstAgain.QuerySelector("a[rel=prev]"));
    }

    [Fact]
    public async Task Address_ThatCannotBeRead_IsRefusedWithAMessage()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        string[] addresses =
        [
            $"{List}?state=7", $"{List}?from=yesterday", $"{List}?outbox=other", $"{List}?q=42&in=id", $"{List}?q={new string('x', 4_001)}",
            $"{List}?event=OrderShipped", "/events/actions?do=retry&event=OrderShipped",
            "/events/actions?do=burn", "/events/actions?do=discard&id=1", "/events/actions?do=discard&selection=true",
            "/events/actions?do=discard&q=42", "/events/actions?do=discard&observer=a&observer=b", "/events/actions?do=replay",
        ];

        foreach (var address in addresses)
        {
            var response = await site.Client.GetAsync(address);
            Assert.True(response.StatusCode == HttpStatusCode.BadRequest, $"{address} is answered with {response.StatusCode}.");
            Assert.NotEmpty((await response.ReadAsync()).TextOf(".message p"));
        }
    }

    [Fact]
    public async Task Names_OnEveryPage_AreTheSameAndLinkToTheirOwnThing()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        await site.StrandAsync("Atlantis", "42");

        foreach (var path in new[] { "", "/observers", "/deliveries", "/dead-letters", "/subjects?subject=42", "/actions?do=retry" })
        {
            var page = await site.OpenAsync($"/events{path}");
            var link = page.QuerySelectorAll("#content a").First(link => link.TextContent == "Shipping.Ship");
            Assert.Equal("ship-order", link.NextElementSibling!.TextContent);
            Assert.Equal(["Shipping.Ship"], (await site.FollowAsync(link)).Texts("tbody .name"));
        }

        Assert.Equal(["Shipping.Ship"], (await site.OpenAsync("/events/observers?q=ship-order")).Texts("tbody .name"));
        Assert.Equal(["OrderPlaced"], (await site.OpenAsync("/events?q=ship-order")).Texts(".event h2"));
        Assert.Equal(["OrderShipped", "OrderShipped", "OrderPlaced"], (await site.OpenAsync("/events?q=ship")).Texts(".event h2"));
        var twins = await site.OpenAsync("/events/observers?q=Mail.Track");
        Assert.Equal(["in Phased.Tests", "in Phased.Tests.Wholesale"], twins.Texts("th .alias").Order());
        Assert.Equal(["OrderShipped"], (await site.FollowAsync(twins.QuerySelector("[data-label=Event] a"))).Texts(".event h2"));
    }

    [Fact]
    public async Task HidePayloads_OnEveryPage_NeitherShowsNorSearchesThem()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database, services => services.AddEvents().AddDashboard(o => o.HidePayloads = true));
        await site.TroubleOrder42Async();
        var blocked = await site.Get<IDeliveries>().FindAsync(new() { Text = "Porto" }).FirstAsync();

        foreach (var path in new[] { "/deliveries", $"/deliveries/{blocked.Id}", "/dead-letters", "/subjects?subject=42", "/actions?do=retry" })
        {
            var page = await site.Client.GetStringAsync($"/events{path}");
            Assert.Contains("OrderPlaced", page, StringComparison.Ordinal);
            Assert.DoesNotMatch("Porto|City", page);
        }

        Assert.Empty((await site.OpenAsync($"{List}?q=Porto")).Texts(".delivery"));
        Assert.Equal(5, (await site.OpenAsync($"{List}?q=42")).Texts(".delivery").Length);
        Assert.Equal(HttpStatusCode.Forbidden, (await site.Client.GetAsync($"{List}?q=Porto&in=payload")).StatusCode);
        Assert.Equal(HttpStatusCode.Forbidden, (await site.Client.GetAsync("/events/actions?do=retry&q=Atlantis&in=payload")).StatusCode);
    }
}
