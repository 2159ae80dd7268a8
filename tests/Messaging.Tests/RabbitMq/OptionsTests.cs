using Microsoft.Extensions.Options;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>None of these hosts gets as far as connecting.</summary>
public sealed class OptionsTests
{
    [Fact]
    public async Task Start_NothingSet_NamesTheUriAndTheService()
    {
        var faults = await FaultsAsync(_ => { });

        Assert.Collection(faults, fault => Assert.StartsWith("RabbitMqOptions.Uri is not set", fault), fault => Assert.StartsWith("RabbitMqOptions.Service", fault));
    }

    [Fact]
    public async Task Start_InvalidOptions_NamesThemAllAndHidesThePassword()
    {
        var faults = await FaultsAsync(o =>
        {
            (o.Uri, o.Service, o.Exchange) = (new Uri("ftp://user:secret@127.0.0.1"), new string('s', 101), "amq.topic");
            (o.Prefetch, o.FirstRetryDelay) = (-1, TimeSpan.FromSeconds(-1));
            o.Subscribe<OrderPlaced>(concurrency: 0, maxAttempts: 0);
            o.Publish<RushOrderPlaced>();
            o.Subscribe<Wildcard>();
            o.Subscribe<Namesake>();
        });

        string[] expected =
        [
            "Uri must", "Service is", "Exchange is", "Prefetch is -1", "FirstRetryDelay is", "Subscribe<OrderPlaced>: Concurrency is 0",
            "Subscribe<OrderPlaced>: MaxAttempts is 0", "Publish<RushOrderPlaced>: the type has no [EventName]",
            "Subscribe<Wildcard>: the event name 'order.#'", "Subscribe<Namesake>: OrderPlaced has the event name 'order.created'",
        ];
        Assert.Equal(expected.Length, faults.Length);
        Assert.All(expected.Zip(faults), pair => Assert.StartsWith($"RabbitMqOptions.{pair.First}", pair.Second));
        Assert.DoesNotContain("secret", string.Concat(faults));
    }

    [Fact]
    public void Package_DoesNotStandOnEfCore()
    {
        var restored = File.ReadAllText(Repository.PathOf("src/RabbitMq/obj/project.assets.json"));

        Assert.Contains("RabbitMQ.Client", restored);
        Assert.DoesNotContain("\"Microsoft.EntityFrameworkCore.Abstractions/", restored);
    }

    private static async Task<string[]> FaultsAsync(Action<RabbitMqOptions> options)
    {
        var service = new Service(events => events.AddRabbitMq(options));
        return [.. (await Assert.ThrowsAsync<OptionsValidationException>(service.StartAsync)).Failures];
    }

    [EventName("order.#")]
    internal sealed record Wildcard;

    [EventName("order.created")]
    internal sealed record Namesake;
}
