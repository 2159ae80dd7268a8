using System.Net;
using Microsoft.EntityFrameworkCore;

namespace Phased.Tests.Dashboard;

public sealed class MountingTests
{
    [Theory]
    [InlineData("", "", "/events", "/events/", "/events")]
    [InlineData("", "", "/", "/", "/")]
    [InlineData("/shop", "", "/events", "/shop/events", "/shop/events")]
    [InlineData("/shop", "", "/", "/shop", "/shop")]
    [InlineData("/my shop", "/{tenant}/admin", "bus/", "/my%20shop/caf%C3%A9/admin/bus", "/my%20shop/caf%C3%A9/admin/bus")]
    public async Task Links_UnderAPathBaseOrGroup_StayBelowTheDashboardAndWork(string pathBase, string group, string pattern, string start, string root)
    {
        await using var site = await Site.StartAsync(map: app =>
        {
            app.UsePathBase(pathBase).UseRouting();
            app.MapGroup(group).MapEventDashboard(pattern);
        });
        var first = await site.OpenAsync(start);
        var second = await site.FollowAsync(first.QuerySelector("#queued"));

        var links = first.All.Concat(second.All)
            .Select(element => element.GetAttribute("href") ?? element.GetAttribute("src") ?? element.GetAttribute("action"))
            .OfType<string>().Where(link => link[0] != '#' && !link.StartsWith("data:", StringComparison.Ordinal)).Distinct().ToList();

        Assert.Contains(root, links);
        foreach (var link in links)
        {
            Assert.StartsWith(root, link, StringComparison.Ordinal);
            Assert.Equal(HttpStatusCode.OK, (await site.Client.GetAsync(link)).StatusCode);
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Pages_WithoutAnOutbox_LeaveItOut(bool withPersistence)
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.StartAsync(services =>
        {
            var events = services.AddLibrary().AddDashboard();
            if (withPersistence)
            {
                services.AddDbContext<PlainDb>(database.Configure);
                events.AddPersistence<PlainDb>();
            }
        });

        var page = await site.OpenAsync();
        var letters = await site.Client.GetAsync("/events/dead-letters");

        Assert.Equal(["Fired", "Failures", "Queued"], page.Texts(".tile .title"));
        Assert.Equal(["Events", "Observers"], page.Texts(".top nav a"));
        Assert.Equal(HttpStatusCode.NotFound, letters.StatusCode);
        Assert.Equal("No outbox", Site.Parse(await letters.Content.ReadAsStringAsync()).TextOf("h2"));
    }

    [Fact]
    public async Task Page_Always_ForbidsOtherOriginsFramingAndCaching()
    {
        await using var site = await Site.StartAsync();

        var headers = (await site.Client.GetAsync("/events")).Headers;

        var policy = Assert.Single(headers.GetValues("Content-Security-Policy"));
        Assert.Contains("default-src 'none'", policy, StringComparison.Ordinal);
        Assert.Contains("frame-ancestors 'none'", policy, StringComparison.Ordinal);
        Assert.True(headers.CacheControl!.NoStore);
    }

    [Fact]
    public async Task Map_WithoutAddDashboard_SaysWhatToCall()
    {
        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => Site.StartAsync(services => services.AddLibrary()));

        Assert.Contains("AddEvents().AddDashboard()", error.Message, StringComparison.Ordinal);
    }

    private sealed class PlainDb(DbContextOptions<PlainDb> options) : DbContext(options);
}
