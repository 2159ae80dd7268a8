using System.Net;
using System.Security.Claims;
using AngleSharp.Dom;
using Microsoft.AspNetCore.DataProtection;
using Phased.Outbox;

namespace Phased.Tests.Dashboard;

public sealed class ActionTests
{
    private const string Letters = "/events/dead-letters";

    [Theory]
    [InlineData(Store.Sqlite)]
    [InlineData(Store.Postgres)]
    [InlineData(Store.MariaDb)]
    public async Task RetryGroup_Confirmed_ChangesOnlyWhatWasCountedAndLogsTheUser(Store store)
    {
        await using var database = await TestDatabase.CreateAsync(store);
        await using var site = await Shop.StartAsync(database, map: AsAda);
        await site.StrandAsync("Atlantis", "1", "2", "3");
        await site.StrandAsync("Mordor", "4");
        var list = await site.OpenAsync(Letters);
        Assert.Equal(["3", "1"], list.Texts(".group .number"));

        var confirmation = await site.FollowAsync(list.QuerySelector(".group")!.Link("Retry group"));
        await site.StrandAsync("Atlantis", "later");
        site.Get<Shipping>().CutOff.Clear();
        var run = await site.ConfirmAsync(confirmation);

        Assert.Equal("Retry 3 dead letters?", confirmation.TextOf("h1"));
        Assert.Contains("No carrier delivers to Atlantis.", confirmation.TextOf(".facts"), StringComparison.Ordinal);
        Assert.Equal(["3 delivered", "0 failed again", "0 still waiting"], run.Texts(".outcome li"));
        Assert.Equal(["4", "later"], (await site.OpenAsync(Letters)).Texts(".letter .about .subject"));
        var entry = Assert.Single(site.Logs.Entries, entry => entry.EventId == 304);
        Assert.StartsWith("3 deliveries were retried in the dashboard by Ada. Filter: state=dead, observer=ship-order", entry.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task RetryAll_SentTwiceAndSomeFailAgain_TriesEachOnceAndSaysSo()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database, outbox: o => o.Journal = false);
        await site.FireAsync(new OrderPlaced("1", "Atlantis"));
        await site.FireAsync(new OrderPlaced("2", "Mordor"));
        await site.UntilAsync(DeliveryState.Dead, 2);
        site.Get<Shipping>().CutOff.TryRemove("Atlantis", out _);
        var confirmation = await site.FollowAsync((await site.OpenAsync(Letters)).Link("Retry all"));

        await site.ConfirmAsync(confirmation);
        var run = await site.ConfirmAsync(confirmation);

        Assert.Equal("1 failed again.", run.TextOf(".bad[role=status] b"));
        Assert.Equal(["1 delivered", "1 failed again", "0 still waiting"], run.Texts(".outcome li"));
        Assert.Equal(["1", "1", "2", "2"], site.Get<Shipping>().Attempts.Order());
    }

    [Fact]
    public async Task Retry_WhereNoWorkerRuns_SaysThatItIsStillWaiting()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using (var earlier = await Shop.StartAsync(database))
        {
            await earlier.StrandAsync("Atlantis", "1");
        }

        await using var site = await Shop.StartAsync(database, outbox: o => o.RunWorker = false);
        var confirmation = await site.OpenAsync("/events/actions?do=retry");

        var run = await (await site.SubmitAsync(confirmation.QuerySelector("form.dialog"))).ReadAsync();
        await site.UntilAsync(DeliveryState.Due, 1);

        await Deadline.UntilAsync(async () => (await site.FollowAsync(run.Link("Refresh"))).TextOf("[role=status] b") == "Still waiting.");
        var unknown = await site.Client.GetAsync($"/events/runs/{Guid.NewGuid()}");
        Assert.Equal("This instance does not know that action", (await unknown.ReadAsync()).TextOf("h2"));
    }

    [Fact]
    public async Task DiscardSelected_InSeveralStates_SaysWhichItLeavesAlone()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        await site.TroubleOrder42Async();
        var all = await site.Get<IDeliveries>().FindAsync(new()).ToListAsync();
        var selected = all.Where(delivery => delivery.State != DeliveryState.Dead).Select(delivery => $"&id={delivery.Id}");

        var confirmation = await site.OpenAsync($"/events/actions?do=discard{string.Concat(selected)}");
        var run = await site.ConfirmAsync(confirmation);

        Assert.Equal("Discard 2 deliveries?", confirmation.TextOf("h1"));
        Assert.Equal("2 of the selected will be left alone.", confirmation.TextOf(".dialog .banner b"));
        Assert.Equal("2 of 2 discarded", run.TextOf(".progress"));
        Assert.Equal(2, await site.CountAsync(DeliveryState.Discarded));
        Assert.Equal(1, await site.CountAsync(DeliveryState.Dead));
    }

    [Fact]
    public async Task DiscardAll_CountedWhileATransactionWasOpen_DoesNotTakeItsEvent()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Postgres);
        await using var site = await Shop.StartAsync(database);
        var later = DateTimeOffset.UtcNow.AddDays(30);
        await site.FireAsync(new PaymentOverdue("first", later));
        await using var connection = database.CreateConnection();
        await connection.OpenAsync();
        await using var transaction = await connection.BeginTransactionAsync();
        await using var command = connection.CreateCommand();
        command.CommandText = $"""
            insert into phased_outbox (id, event_id, first_due_at, due_at, attempts, size, format, state, observer, event_name, payload)
            select '{Guid.CreateVersion7()}', event_id, first_due_at, due_at, 0, size, format, 0, observer, event_name, payload from phased_outbox
            """;
        await command.ExecuteNonQueryAsync();
        await site.FireAsync(new PaymentOverdue("last", later));
        var confirmation = await site.OpenAsync("/events/actions?do=discard&state=scheduled");
        await transaction.CommitAsync();

        var run = await site.ConfirmAsync(confirmation);

        Assert.Contains("More match than were counted", run.TextOf(".bad[role=status]"), StringComparison.Ordinal);
        Assert.Equal(3, await site.CountAsync(DeliveryState.Scheduled));
    }

    [Fact]
    public async Task RunNowAndReplay_FromTheStory_CallTheObserverOnceEach()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Shop.StartAsync(database);
        await site.FireAsync(new PaymentOverdue("42", DateTimeOffset.UtcNow.AddDays(30)));
        async Task<IDocument> AskAsync(string label) => await site.FollowAsync((await site.OpenAsync("/events/subjects?subject=42")).Link(label));

        var runNow = await AskAsync("Run now");
        await site.ConfirmAsync(runNow);
        var replay = await AskAsync("Replay");
        await site.ConfirmAsync(replay);
        var run = await site.ConfirmAsync(replay);

        Assert.Equal(["Run 1 delivery now?", "Replay 1 delivery?"], new[] { runNow, replay }.Select(page => page.TextOf("h1")));
        Assert.Equal("Finished.", run.TextOf(".good[role=status] b"));
        Assert.Equal(["reminded 42", "reminded 42"], site.Get<Mail>().Sent);
    }

    [Fact]
    public async Task Actions_WithTheOutboxAway_ExplainAndClaimNothing()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database);
        await site.KillAsync("kept");
        var list = await site.OpenAsync(Letters);
        var confirmation = await site.FollowAsync(list.Link("Retry all"));
        await site.BreakOutboxAsync();

        var single = await site.SubmitAsync(list.QuerySelector("form[action$=retry]"));
        var count = await site.Client.GetAsync("/events/actions?do=retry");
        var run = await site.ConfirmAsync(confirmation);

        foreach (var response in new[] { single, count })
        {
            Assert.Equal(HttpStatusCode.ServiceUnavailable, response.StatusCode);
            Assert.Equal("Nothing was changed", (await response.ReadAsync()).TextOf("h2"));
        }

        Assert.Contains("no such table", run.TextOf(".bad[role=status]"), StringComparison.Ordinal);
        Assert.Equal("0 of 1 retried", run.TextOf(".progress"));
        Assert.Contains(site.Logs.Problems, entry => entry.EventId == 305);
    }

    [Fact]
    public async Task ReadOnly_WithFormsFromAnotherInstance_OffersAndChangesNothing()
    {
        var keys = new EphemeralDataProtectionProvider();
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var writable = await Shop.StartAsync(database, services => services.AddSingleton<IDataProtectionProvider>(keys));
        await using var readOnly = await Shop.StartAsync(
            database, services => services.AddSingleton<IDataProtectionProvider>(keys).AddEvents().AddDashboard(o => o.ReadOnly = true));
        await writable.StrandAsync("Atlantis", "42");
        IElement[] forms =
        [
            (await writable.OpenAsync(Letters)).QuerySelector("form[action$=discard]")!,
            (await writable.OpenAsync("/events/actions?do=discard")).QuerySelector("form.dialog")!,
        ];

        foreach (var form in forms)
        {
            form.SetAttribute("action", readOnly.UrlOf(form.GetAttribute("action")!));
            Assert.Equal(HttpStatusCode.Forbidden, (await writable.SubmitAsync(form)).StatusCode);
        }

        foreach (var path in new[] { Letters, "/events/deliveries", "/events/subjects?subject=42" })
        {
            Assert.Empty((await readOnly.OpenAsync(path)).QuerySelectorAll("form[method=post], #selection, a[href*=actions], [name=id]"));
        }

        Assert.Equal(1, await writable.CountAsync(DeliveryState.Dead));
    }

    internal static void AsAda(WebApplication app)
    {
        app.Use((context, next) =>
        {
            context.User = new(new ClaimsIdentity([new(ClaimTypes.Name, "Ada")], "Test"));
            return next(context);
        });
        app.MapEventDashboard();
    }
}
