using System.Net;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using RabbitMQ.Client;

namespace Phased.Tests.Dashboard;

/// <summary>The pages and the health check on a real broker, which the services reach through a link that can fail.</summary>
public sealed class RabbitMqTests : IAsyncLifetime
{
    private const string Brokers = "/events/brokers";

    private readonly string _exchange = $"test-{Guid.NewGuid():N}";
    private Uri _uri = null!;
    private NetworkLink? _link;
    private IConnection? _connection;
    private IChannel _channel = null!;

    private string Queue => $"{_exchange}.port";

    public async ValueTask InitializeAsync()
    {
        _uri = new(Servers.Require(Server.RabbitMq));
        _link = new(_uri.Host, _uri.IsDefaultPort ? Protocols.DefaultProtocol.DefaultPort : _uri.Port);
        _connection = await new ConnectionFactory { Uri = _uri }.CreateConnectionAsync();
        _channel = await _connection.CreateChannelAsync();
    }

    public async ValueTask DisposeAsync()
    {
        _link?.Dispose();
        if (_connection is not null)
        {
            await _channel.QueueDeleteAsync(Queue);
            await _channel.QueueDeleteAsync($"{Queue}.dead");
            await _channel.ExchangeDeleteAsync(_exchange);
            await _channel.DisposeAsync();
            await _connection.DisposeAsync();
        }
    }

    [Fact]
    public async Task DeadLetters_LookedAtByMany_AreAlwaysCountedAndDegradeHealthUntilSentBack()
    {
        await using var harbour = await StartAsync();
        Assert.Equal(HealthStatus.Healthy, (await Harbour.CheckAsync(harbour.Port)).Status);
        await harbour.StrandAsync("tea", "salt", "silk");

        for (var round = 0; round < 5; round++)
        {
            var pages = Task.WhenAll(harbour.Port.OpenAsync(Brokers), harbour.Port.OpenAsync(Brokers));
            while (!pages.IsCompleted)
            {
                var entry = await Harbour.CheckAsync(harbour.Port);
                Assert.Equal(HealthStatus.Degraded, entry.Status);
                Assert.Equal(3L, entry.Data["dead"]);
            }

            Assert.All(await pages, page => Assert.Equal(3, page.Texts(".letter .payload").Length));
        }

        harbour.Dock.Accepts = _ => true;
        var confirmation = await harbour.Port.FollowAsync((await harbour.Port.OpenAsync(Brokers)).Link("Send back all"));
        var run = await harbour.Port.ConfirmAsync(confirmation);

        Assert.Equal("Finished. 3 delivered.", run.TextOf("[role=status]"));
        Assert.Equal(["salt", "silk", "tea"], harbour.Dock.Unloaded.Order());
        Assert.Equal(HealthStatus.Healthy, (await Harbour.CheckAsync(harbour.Port)).Status);
    }

    [Fact]
    public async Task Discard_MoreRubbishThanABatch_RemovesWhatWasCountedAndNoLaterLetter()
    {
        await using var harbour = await StartAsync();
        for (var i = 0; i < 130; i++)
        {
            await _channel.BasicPublishAsync("", Queue, new byte[] { 0xFF, 0, (byte)i });
        }

        await Deadline.UntilAsync(async () => await harbour.CountAsync() == 130);
        var confirmation = await harbour.Port.FollowAsync((await harbour.Port.OpenAsync(Brokers)).Link("Discard all"));
        await harbour.StrandAsync("later");

        var run = await harbour.Port.ConfirmAsync(confirmation);

        Assert.Equal("Discarded. 130 dead letters will not be delivered.", run.TextOf("[role=status]"));
        Assert.EndsWith("later", (await harbour.Port.OpenAsync(Brokers)).TextOf(".cause b"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Topology_DoesNotMatch_ShowsOnTheFirstPageAndInHealthUntilItIsMended()
    {
        await _channel.QueueDeclareAsync(Queue, durable: true, exclusive: false, autoDelete: false);
        await using var harbour = await StartAsync();

        var entry = await Harbour.CheckAsync(harbour.Port);
        var page = await harbour.Port.OpenAsync();

        var cause = $"Queue {Queue} exists with other arguments";
        Assert.Equal(HealthStatus.Degraded, entry.Status);
        Assert.Contains(cause, entry.Description, StringComparison.Ordinal);
        Assert.Contains(cause, ((string[])entry.Data["RabbitMQ.problems"])[0], StringComparison.Ordinal);
        Assert.Contains(cause, page.TextOf("#summary .banner.bad"), StringComparison.Ordinal);
        Assert.Equal("has a problem", page.Event("CrateLanded").TextOf(".route .state"));
        await _channel.QueueDeleteAsync(Queue);
        await UntilAsync(harbour.Port, HealthStatus.Healthy);
    }

    [Fact]
    public async Task Broker_Unreachable_DegradesPublisherAndSubscriberUntilItIsBack()
    {
        await using var harbour = await StartAsync();

        using (_link!.Refuse())
        {
            await UntilAsync(harbour.Ship, HealthStatus.Degraded);
            await UntilAsync(harbour.Port, HealthStatus.Degraded);
            Assert.Equal("RabbitMQ has a problem", (await harbour.Ship.OpenAsync()).TextOf("#brokers.bad .note"));
            Assert.Equal("?", (await harbour.Port.OpenAsync()).TextOf("#brokers.bad b"));
        }

        await UntilAsync(harbour.Ship, HealthStatus.Healthy);
        await UntilAsync(harbour.Port, HealthStatus.Healthy);
    }

    [Fact]
    public async Task Broker_Silent_GivesMessagesAndHidesNothingElseAndNoActionBeginsLater()
    {
        await using var harbour = await StartAsync();
        await harbour.StrandAsync("tea");
        var discard = (await harbour.Port.OpenAsync(Brokers)).Link("Discard all");
        var confirmation = await harbour.Port.FollowAsync(discard);

        using (_link!.Silence())
        {
            var (health, page) = (Harbour.CheckAsync(harbour.Port), harbour.Port.OpenAsync(Brokers));
            var (asked, run) = (harbour.Port.Client.GetAsync(discard.GetAttribute("href")), harbour.Port.ConfirmAsync(confirmation));

            Assert.Equal("Dock.Unload", (await harbour.Port.OpenAsync()).Event("CrateLanded").TextOf(".observer .name"));
            Assert.Equal(HealthStatus.Degraded, (await health).Status);
            Assert.True((bool)(await health).Data["countsAreLowerBounds"]);
            Assert.Contains("has not answered", (await page).TextOf(".broker .banner"), StringComparison.Ordinal);
            Assert.Equal("CrateLanded", (await page).TextOf(".routes a"));
            Assert.Equal(HttpStatusCode.ServiceUnavailable, (await asked).StatusCode);
            Assert.StartsWith("Stopped, with no change confirmed.", (await run).TextOf("[role=status]"), StringComparison.Ordinal);
        }

        Assert.Equal(1, await harbour.CountAsync());
    }

    private static Task UntilAsync(Site site, HealthStatus status) =>
        Deadline.UntilAsync(async () => (await Harbour.CheckAsync(site)).Status == status);

    private Task<Harbour> StartAsync()
    {
        var linked = new UriBuilder(_uri) { Host = NetworkLink.Host, Port = _link!.Port }.Uri;
        return Harbour.StartAsync(events => events.AddRabbitMq(o => (o.Uri, o.Exchange) = (linked, _exchange)));
    }
}
