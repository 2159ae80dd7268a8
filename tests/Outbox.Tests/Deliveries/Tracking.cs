using System.Text.Json;

namespace Phased.Outbox.Tests;

[EventName("order.tracked"), FormerName("order.traced")]
public sealed record Tracked(int Number, [property: EventSubject] string? Order = null, string Note = "") : INumbered;

public sealed class Tracking(Script script, IServiceProvider scope)
{
    [FormerName("trace")]
    public Task Track([ObservesAsync(Durable = true, Name = "track", MaxAttempts = 1, Concurrency = 4)] Tracked e, EventMetadata metadata) =>
        script.RunAsync(e, metadata, scope, CancellationToken.None);
}

/// <summary>Short ways to ask an instance about its deliveries.</summary>
public static class DeliveryQuestions
{
    public static TimeSpan Patience { get; } = TimeSpan.FromMinutes(1);

    /// <summary>The databases keep time in milliseconds.</summary>
    public static Task PassAMomentAsync()
    {
        var later = DateTimeOffset.UtcNow.AddMilliseconds(3);
        return Deadline.UntilAsync(() => Task.FromResult(DateTimeOffset.UtcNow > later));
    }

    extension(App app)
    {
        public IDeliveries Deliveries => app.Host.Services.GetRequiredService<IDeliveries>();

        public DeliveryBrowser Browser => app.Host.Services.GetRequiredService<DeliveryBrowser>();

        public DeliveryActions Actions => app.Host.Services.GetRequiredService<DeliveryActions>();

        public async Task<List<Delivery>> FindAsync(DeliveryQuery? query = null) => await app.Deliveries.FindAsync(query ?? new()).ToListAsync();

        /// <summary>Lists the numbers of the events that match, and checks that the count agrees.</summary>
        public async Task<List<int>> NumbersAsync(DeliveryQuery query)
        {
            var found = await app.FindAsync(query);
            Assert.Equal(found.Count, await app.Deliveries.CountAsync(query));
            return [.. found.Select(delivery => delivery.Number)];
        }

        public Task UntilAsync(DeliveryState state, long count) => Deadline.UntilAsync(
            async () => await app.Deliveries.CountAsync(new() { State = state }) == count, $"{count} deliveries to be {state}");
    }
}

public static class DeliveredNumbers
{
    extension(Delivery delivery)
    {
        public int Number => JsonElement.Parse(delivery.Payload).GetProperty(nameof(INumbered.Number)).GetInt32();
    }
}
