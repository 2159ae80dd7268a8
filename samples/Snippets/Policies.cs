using System.ComponentModel.DataAnnotations;
using System.Net;
using System.Threading.RateLimiting;
using Phased;

namespace Snippets.Policies;

public sealed record OrderPlaced(Guid OrderId, string Currency);

public sealed record ProductChanged(string Sku);

public sealed record PaymentOverdue(Guid OrderId, DateTimeOffset DueAt) : ICancellableEvent
{
    public string ScheduleKey => OrderId.ToString();
}

public sealed class TooManyRequestsException(TimeSpan wait) : Exception("The partner is busy.")
{
    public TimeSpan Wait => wait;
}

public interface ISearch
{
    Task UpdateAsync(IEnumerable<string> skus, CancellationToken token);
}

public sealed class Billing(HttpClient partner)
{
    public async Task Charge(
        [ObservesAsync(Durable = true, Name = "charge", TimeoutSeconds = 30, DontRetryOn = [typeof(ValidationException)])] OrderPlaced e,
        CancellationToken token)
    {
        using var response = await partner.PostAsJsonAsync("charges", e, token);
        if (response is { StatusCode: HttpStatusCode.TooManyRequests, Headers.RetryAfter: { } after })
        {
            throw new TooManyRequestsException(after.Delta ?? after.Date - DateTimeOffset.UtcNow ?? TimeSpan.Zero);
        }

        response.EnsureSuccessStatusCode();
    }
}

public sealed class Catalog
{
    public Task Index([ObservesAsync(Durable = true, BatchSize = 100)] IReadOnlyList<ProductChanged> events, ISearch search, CancellationToken token) =>
        search.UpdateAsync(events.Select(e => e.Sku), token);
}

public sealed class PartnerRateLimit(RateLimiter limiter) : IObserverMiddleware
{
    public async ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next)
    {
        if (call.Observer.DeclaringType != typeof(Billing))
        {
            await next(call);
            return;
        }

        using var permit = await limiter.AcquireAsync(cancellationToken: call.CancellationToken);
        await (permit.IsAcquired ? next(call) : throw new TooManyRequestsException(TimeSpan.FromSeconds(1)));
    }
}

public static class FirstDeployment
{
    [EventName("Shop.OrderCreated"), FormerName("order.accepted")]
    public sealed record OrderAccepted(Guid OrderId);
}

public static class SecondDeployment
{
    [EventName("order.accepted"), FormerName("Shop.OrderCreated")]
    public sealed record OrderAccepted(Guid OrderId);
}

public static class Usage
{
    public static void Configure(IServiceCollection services, IConfiguration configuration)
    {
        services.AddEvents(o =>
        {
            o.DefaultPolicy.Timeout = TimeSpan.FromMinutes(5);
            o.Observer("charge").MaxAttempts = 20;
        });
        services.Configure<EventOptions>(configuration.GetSection("Events"));   // "Events:Observers:charge:MaxAttempts": 3
    }

    public static void Steer(IServiceCollection services)
    {
        services.AddEvents(o => o.Observer("charge").OnFailure = failure =>
            failure.Exception is TooManyRequestsException e ? RetryDecision.After(e.Wait) : RetryDecision.Default);
    }

    public static void Limit(IServiceCollection services)
    {
        services.AddSingleton<RateLimiter>(_ => new TokenBucketRateLimiter(
            new() { TokenLimit = 10, TokensPerPeriod = 10, ReplenishmentPeriod = TimeSpan.FromSeconds(1), QueueLimit = 100 }));
        services.AddEvents().AddMiddleware<PartnerRateLimit>();
    }

    public static void Upcast(IServiceCollection services)
    {
        services.AddEvents(o => o.Upcast<OrderPlaced>(json => json["Currency"] ??= "EUR"));
    }

    public static async Task ScheduleAsync(IEvent<PaymentOverdue> timeouts, Guid orderId, DateTimeOffset due)
    {
        await timeouts.FireAsync(new PaymentOverdue(orderId, due));   // replaces the one that is waiting for this order
        await timeouts.CancelAsync(orderId.ToString());
    }
}
