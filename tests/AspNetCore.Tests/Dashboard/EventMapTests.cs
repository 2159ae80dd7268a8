namespace Phased.Tests.Dashboard;

public sealed class EventMapTests
{
    [Theory]
    [InlineData(null, "AfterSuccess")]
    [InlineData("overdue", "AfterFailure")]
    public async Task Picture_EachOutcome_ShowsTheOrderThatReallyRuns(string? refusal, string branch)
    {
        await using var site = await Site.StartAsync();
        var failure = await Record.ExceptionAsync(() => site.FireAsync(new BookLent(refusal)));

        var card = (await site.OpenAsync()).Event("BookLent");

        var path = $":is(.InProgress, .BeforeCompletion, .{branch})";
        Assert.Equal(refusal, failure?.Message);
        Assert.Equal(site.Get<Desk>().Calls, card.Texts($"{path} .name"));
        Assert.Equal(["1", "2", "3", "4", "5", "6"], card.Texts($"{path} .position"));
        Assert.Equal(["Desk.Check"], card.Texts(".BeforeCompletion .name"));
    }

    [Fact]
    public async Task Picture_ObserversWithSettings_NamesThem()
    {
        await using var site = await Site.StartAsync(services =>
            services.Configure<EventOptions>(o => o.ObserverFilter = observer => observer.MethodName != nameof(Desk.HandOver)).AddLibrary().AddDashboard());

        var page = await site.OpenAsync();

        var lent = page.Event("BookLent");
        Assert.Equal(["book.lent"], lent.Texts("header .tag"));
        Assert.Equal(["priority 1"], lent.Observer("Desk.Stamp").Texts(".tag"));
        Assert.Equal(["as IAudited"], lent.Observer("Desk.Audit").Texts(".tag"));
        Assert.Equal(["off on this instance"], lent.Observer("Desk.HandOver").Texts(".tag"));
        Assert.Equal(["background"], page.Event("PrintRequested").Observer("Printer.Print").Texts(".tag"));
    }

    [Fact]
    public async Task Picture_QualifierWithMarkup_ShowsItAsText()
    {
        await using var site = await Site.StartAsync();

        var card = (await site.OpenAsync()).Event("MemberJoined");

        Assert.Equal("Branch(Name = \"<b>North</b>\")", card.TextOf("header .qualifier"));
        Assert.Equal(card.TextOf("header .qualifier"), card.Observer("Desk.Greet").TextOf(".qualifier"));
    }

    [Fact]
    public async Task Picture_EventWithoutObservers_SaysSo()
    {
        await using var site = await Site.StartAsync();

        var page = await site.OpenAsync();

        Assert.Equal("No observer hears this event.", page.Event("Unheard").TextOf(".unheard"));
        Assert.DoesNotContain(nameof(StartupEvent), page.Texts("h2"));
    }

    [Fact]
    public async Task Picture_EventThatOnlyAListenerHears_SaysSoWhileItListens()
    {
        await using var site = await Site.StartAsync();
        using var stop = new CancellationTokenSource();
        _ = site.Get<IEvent<Unheard>>().ListenAsync(stop.Token);

        var heard = (await site.OpenAsync()).Event("Unheard");
        await stop.CancelAsync();

        Assert.StartsWith("Heard by 1 listener of ListenAsync", heard.TextOf(".listeners, .unheard"), StringComparison.Ordinal);
        Assert.Equal("No observer hears this event.", (await site.OpenAsync()).Event("Unheard").TextOf(".listeners, .unheard"));
    }

    [Fact]
    public async Task Picture_TypeFirstSeenAtRunTime_AppearsWithItsGenericObserver()
    {
        await using var site = await Site.StartAsync();
        Assert.Equal(["Envelope<T>"], (await site.OpenAsync("/events?q=Desk.Open")).Texts("h2"));

        await site.FireAsync(new Envelope<Uri>(site.Client.BaseAddress!));

        Assert.StartsWith("1 call", (await site.OpenAsync()).Event("Envelope<Uri>").Observer("Desk.Open").TextOf(".usage"), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("booklent", "BookLent")]
    [InlineData("book.lent", "BookLent")]
    [InlineData("Printer.Pr", "PrintRequested")]
    [InlineData("\"><script>", "Nothing found")]
    public async Task Search_ByEventOrObserver_NarrowsTheList(string search, string heading)
    {
        await using var site = await Site.StartAsync();

        var page = await site.OpenAsync($"/events?q={Uri.EscapeDataString(search)}");

        Assert.Equal([heading], page.Texts("h2"));
        Assert.Equal(search, page.QuerySelector("input[name=q]")!.GetAttribute("value"));
        Assert.Empty(page.QuerySelectorAll("body script"));
    }

    [Fact]
    public async Task List_ManyEvents_IsPagedWithoutLosingAny()
    {
        await using var site = await Site.StartAsync();
        foreach (var type in typeof(object).Assembly.GetExportedTypes().Where(type => type.IsEnum && !type.ContainsGenericParameters).DistinctBy(type => type.Name).Take(59))
        {
            await site.FireAsync(Activator.CreateInstance(typeof(Envelope<>).MakeGenericType(type), Activator.CreateInstance(type))!);
        }

        var first = await site.OpenAsync("/events?q=Envelope");
        var second = await site.FollowAsync(first.QuerySelector("a[rel=next]"));

        Assert.Equal(50, first.Texts("h2").Length);
        Assert.Equal(60, first.Texts("h2").Union(second.Texts("h2")).Count());
        Assert.Null(second.QuerySelector("a[rel=next]"));
        Assert.Equal(second.Texts("h2"), (await site.OpenAsync("/events?q=Envelope&page=2147483647")).Texts("h2"));
        Assert.Equal(first.Texts("h2"), (await site.OpenAsync("/events?q=Envelope&page=first")).Texts("h2"));
    }
}
