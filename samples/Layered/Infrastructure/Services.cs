using System.Globalization;
using Layered.Application;
using Layered.Domain;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Logging;
using Phased.Injection;

namespace Layered.Infrastructure;

/// <summary>It is built at the start, so a missing price list stops the host and not the first order.</summary>
[ApplicationScoped, Eager]
public sealed class Prices : IPrices
{
    private Dictionary<string, decimal> _euros = [];

    public Money Of(string product) => Money.Euros(_euros[product]);

    [Injected]
    private void Load(IConfiguration settings) => _euros = settings.GetRequiredSection("Prices").GetChildren()
        .ToDictionary(price => price.Key, price => decimal.Parse(price.Value!, CultureInfo.InvariantCulture));
}

[ApplicationScoped, InterceptedBy(typeof(Timing))]
public class LogMailer(ILogger<LogMailer> logger) : IMailer
{
    public virtual Task SendAsync(string address, string text)
    {
        logger.LogInformation("To {Address}: {Text}", address, text);
        return Task.CompletedTask;
    }
}

public sealed class Timing(ILogger<Timing> logger) : IMethodInterceptor
{
    public async ValueTask<object?> InvokeAsync(Invocation call)
    {
        var started = TimeProvider.System.GetTimestamp();
        var result = await call.ProceedAsync();
        logger.LogInformation("{Method} took {Time}", call.MethodName, TimeProvider.System.GetElapsedTime(started));
        return result;
    }
}
