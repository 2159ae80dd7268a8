using OpenTelemetry;
using OpenTelemetry.Metrics;
using OpenTelemetry.Trace;
using Phased;

namespace Snippets.Telemetry;

public static class Setup
{
    public static OpenTelemetrySdk Listen()
    {
        var sdk = OpenTelemetrySdk.Create(telemetry => telemetry
            .WithTracing(tracing => tracing.AddSource("Phased"))
            .WithMetrics(metrics => metrics.AddMeter("Phased")));
        return sdk;
    }

    public static void Add(IServiceCollection services)
    {
        services.AddEvents().AddMiddleware<LogScope>();
        services.AddScoped<Tenant>();
        services.AddScoped<IContextCarrier, TenantCarrier>();
    }
}

public sealed class LogScope(ILogger<LogScope> logger) : IObserverMiddleware
{
    public async ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next)
    {
        using (logger.BeginScope("{Observer} for event {EventId}", call.Observer, call.Metadata.Id))
        {
            await next(call);
        }
    }
}

public sealed class Tenant
{
    public string? Id { get; set; }
}

public sealed class TenantCarrier(Tenant tenant) : IContextCarrier
{
    public void Capture(IDictionary<string, string> values)
    {
        if (tenant.Id is { } id)
        {
            values["tenant"] = id;
        }
    }

    public void Restore(IReadOnlyDictionary<string, string> values) => tenant.Id = values.GetValueOrDefault("tenant");
}
