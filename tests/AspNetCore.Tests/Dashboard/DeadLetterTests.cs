using System.Net;
using AngleSharp.Dom;

namespace Phased.Tests.Dashboard;

public sealed class DeadLetterTests
{
    private const string List = "/events/dead-letters";

    [Theory]
    [InlineData(Store.Sqlite)]
    [InlineData(Store.Postgres)]
    [InlineData(Store.MariaDb)]
    public async Task RetryAndDiscard_FromTheList_DeliverOneAndDeleteTheOther(Store store)
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var site = await Site.WithOutboxAsync(database);
        await site.KillAsync("first", "second");
        var courier = site.Get<Courier>();
        courier.Accepts = true;
        var page = await site.OpenReadAsync(List);
        Assert.Equal("2", page.TextOf("#dead b"));

        var retried = await ChangeAsync(site, page, "first", "retry");
        var discarded = await ChangeAsync(site, page, "second", "discard");
        var again = await ChangeAsync(site, page, "second", "retry");

        await Deadline.UntilAsync(async () => await site.Get<IOutbox>().GetStatusAsync() is { Pending: 0, Dead: 0 });
        Assert.Equal(["first"], courier.Delivered);
        Assert.Matches("^(Retried and delivered|Still waiting)", retried.TextOf("[role=status]"));
        Assert.Equal(["Discarded.", "Nothing was changed."], new[] { discarded, again }.Select(result => result.TextOf("[role=status] b")));
        Assert.Equal("No dead letters", discarded.TextOf("h2"));
        Assert.Equal(2, site.Logs.Entries.Count(entry => entry.EventId == 301));
    }

    [Fact]
    public async Task RetryAndDiscard_OnAnOutboxWithoutAContext_DeliverOneAndDeleteTheOther()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.StartAsync(services => services.AddSingleton<Courier>().AddLibrary().AddDashboard()
            .Services.AddEvents().AddOutbox(Outbox.SqlDialect.Sqlite, _ => database.CreateConnection(), o => o.CreateTables = true));
        Task UntilDeadAsync(string count) => Deadline.UntilAsync(async () => (await site.OpenAsync(List)).TextOf("#dead b") == count);
        await site.FireAsync(new ParcelPosted("first"));
        await site.FireAsync(new ParcelPosted("second"));
        await UntilDeadAsync("2");
        var courier = site.Get<Courier>();
        courier.Accepts = true;
        var page = await site.OpenAsync(List);

        await ChangeAsync(site, page, "first", "retry");
        await ChangeAsync(site, page, "second", "discard");

        await UntilDeadAsync("0");
        await Deadline.UntilAsync(() => Task.FromResult(courier.Delivered.Contains("first")));
        Assert.Equal(["first"], courier.Delivered);
    }

    [Fact]
    public async Task Retry_ThatFailsAgain_NamesTheLetterOnceAndIsNotRepeatedByASecondSubmit()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        await site.StrandAsync("Atlantis", "42");
        var form = (await site.OpenAsync(List)).QuerySelector("form[action$=retry]");

        await site.SubmitAsync(form);
        await site.UntilAsync(Outbox.DeliveryState.Dead, 1);
        var response = await site.SubmitAsync(form);

        var page = await response.ReadAsync();
        Assert.Equal("It failed again.", page.TextOf(".bad[role=status] b"));
        Assert.Equal(["OrderPlaced", "Shipping.Ship", "42"], page.Texts("[role=status] a")[..3]);
        Assert.Single(page.Texts(".letter"));
        Assert.Equal(["42", "42"], site.Get<Shipping>().Attempts);
        Assert.Empty((await site.OpenAsync(response.RequestMessage!.RequestUri!.PathAndQuery)).Texts("[role=status]"));
    }

    [Theory]
    [InlineData("retry")]
    [InlineData("discard")]
    public async Task Change_WithoutItsTokenOrByGet_ChangesNothingAndLeadsToAConfirmation(string action)
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database);
        await site.KillAsync("kept");
        site.Get<Courier>().Accepts = true;
        var form = (await site.OpenAsync(List)).QuerySelector($"form[action$={action}]")!;
        var address = form.GetAttribute("action");

        var get = await site.Client.GetAsync(address);
        var empty = await site.Client.PostAsync(address, content: null);
        form.QuerySelector("input")!.SetAttribute("value", "not a token");
        var wrong = await site.SubmitAsync(form);

        Assert.Equal([HttpStatusCode.BadRequest, HttpStatusCode.BadRequest], [empty.StatusCode, wrong.StatusCode]);
        var again = await site.FollowAsync((await wrong.ReadAsync()).Link("Confirm the action again"));
        Assert.All([await get.ReadAsync(), again], page => Assert.Equal($"{action} 1 dead letter?", page.TextOf("h1"), ignoreCase: true));
        Assert.Equal(1, (await site.Get<IOutbox>().GetStatusAsync()).Dead);
    }

    [Fact]
    public async Task Letter_WithMarkup_ShowsPayloadAndCauseAsText()
    {
        const string Label = "</pre><script>alert('é')</script>";
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database);
        await site.KillAsync(Label);

        var page = await site.OpenAsync(List);

        Assert.Equal("ParcelPosted parcel.posted for Courier.Deliver deliver", page.TextOf("h2"));
        Assert.Contains($"\"Label\": \"{Label}\"", page.TextOf(".payload"), StringComparison.Ordinal);
        Assert.Contains($"Refused: {Label}", page.TextOf(".cause"), StringComparison.Ordinal);
        Assert.Empty(page.QuerySelectorAll("body script"));
    }

    [Fact]
    public async Task Letter_WithALargePayload_IsCutInTheListAndWholeOnItsPage()
    {
        var label = new string('x', 1_000_000);
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database);
        await site.KillAsync(label);

        var list = await site.OpenAsync(List);
        var whole = await site.FollowAsync(list.Link("Show the whole text"));

        Assert.InRange(list.Source.Length, 0, 30_000);
        Assert.Contains(label, whole.TextOf(".payload"), StringComparison.Ordinal);
        Assert.Equal(HttpStatusCode.NotFound, (await site.Client.GetAsync($"{List}/{Guid.NewGuid()}")).StatusCode);
    }

    [Fact]
    public async Task List_UnderAPathBase_IsPagedAndAChangeReturnsToItsPage()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, map: app =>
        {
            app.UsePathBase("/post").UseRouting().UseAntiforgery();
            app.MapEventDashboard();
        });
        await site.KillAsync(Enumerable.Range(0, 28).Select(number => $"parcel {number}"));

        var first = await site.OpenAsync($"/post{List}?after=nonsense");
        var second = await site.FollowAsync(first.QuerySelector("a[rel=next]"));
        var response = await site.SubmitAsync(second.QuerySelector("form[action*=discard]"));

        Assert.Equal(25, first.Texts(".payload").Length);
        Assert.Equal(28, first.Texts(".payload").Union(second.Texts(".payload")).Count());
        Assert.Null(second.QuerySelector("a[rel=next]"));
        Assert.Equal($"/post{List}", response.RequestMessage!.RequestUri!.AbsolutePath);
        Assert.Equal(second.Texts(".payload")[1..], Site.Parse(await response.Content.ReadAsStringAsync()).Texts(".payload"));
    }

    [Fact]
    public async Task Backlog_WithNoWorker_ShowsItsSizeAndWhenItIsDue()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, runWorker: false);

        await site.FireAsync(new ParcelBooked(DateTimeOffset.UtcNow.AddDays(30)));
        Assert.Equal("first due in 30 days", (await site.OpenReadAsync()).TextOf("#backlog .note"));
        await site.FireAsync(new ParcelPosted("waiting"), times: 2);
        var page = await site.OpenReadAsync();

        Assert.Equal("3", page.TextOf("#backlog b"));
        Assert.StartsWith("oldest due", page.TextOf("#backlog .note"), StringComparison.Ordinal);
        Assert.Equal(["durable"], page.Event("ParcelPosted").Texts(".AfterSuccess .tag"));
    }

    [Fact]
    public async Task Pages_OutboxUnreadable_StillShowTheMapAndTheCause()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, runWorker: false);
        await site.BreakOutboxAsync();

        var page = await site.OpenReadAsync();

        Assert.Contains("ParcelPosted", page.Texts("h2"));
        Assert.Contains("no such table", page.TextOf(".banner"), StringComparison.Ordinal);
        Assert.Equal(["cannot be read", "cannot be read"], page.Texts(".tile.bad .note"));
        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await site.Client.GetAsync(List)).StatusCode);
    }

    private static async Task<IDocument> ChangeAsync(Site site, IDocument page, string label, string action)
    {
        var letter = page.QuerySelectorAll(".letter").Single(card => card.TextOf(".payload").Contains(label, StringComparison.Ordinal));
        var response = await site.SubmitAsync(letter.QuerySelector($"form[action$={action}]"));
        return Site.Parse(await response.EnsureSuccessStatusCode().Content.ReadAsStringAsync());
    }
}
