using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased.Messaging;

/// <summary>Names every invalid option of a broker at once.</summary>
internal sealed class OptionsValidator<TOptions>(Func<TOptions, IServiceProvider, BrokerDriver> createDriver, IServiceProvider root)
    : IValidateOptions<TOptions>
    where TOptions : MessagingOptions
{
    // Brokers allow about 250 bytes for a name, and that of a queue or a group has more in it than the service.
    private const int LongestService = 100;

    public ValidateOptionsResult Validate(string? name, TOptions options)
    {
        var driver = createDriver(options, root);
        List<string> faults =
        [
            .. root.GetService<ITransportReplacement>() is null ? driver.FindConnectionFaults() : [],
            .. CheckService(options.Service),
            .. driver.FindFaults(),
            .. CheckSettings(options),
            .. options.Subscriptions
                .SelectMany(pair => Check(pair.Value), (pair, fault) => $"Subscribe<{TypeNames.Of(pair.Key)}>: {fault}"),
            .. CheckRoutes("Publish", options.Published.Select(pair => (pair.Type, (RouteOptions)pair.Options)), driver),
            .. CheckRoutes("Subscribe", options.Subscriptions.Select(pair => (pair.Key, (RouteOptions)pair.Value)), driver),
        ];
        return faults.Count == 0
            ? ValidateOptionsResult.Success
            : ValidateOptionsResult.Fail(faults.Distinct().Select(fault => $"{typeof(TOptions).Name}.{fault}"));
    }

    private static IEnumerable<string> CheckService(string? service)
    {
        if (string.IsNullOrWhiteSpace(service) || Encoding.UTF8.GetByteCount(service) > LongestService || service.Any(char.IsControl))
        {
            yield return $"Service is '{service}', but it must name this service, "
                + $"in 1 to {LongestService} bytes without control characters.";
        }
    }

    private static IEnumerable<string> CheckSettings(MessagingOptions options)
    {
        if (options.Prefetch is < 0 or > HeldMessages.Most)
        {
            yield return $"Prefetch is {options.Prefetch}, but it must be from 0 to {HeldMessages.Most}.";
        }

        if (options.FirstRetryDelay < TimeSpan.Zero || options.FirstRetryDelay > TimeSpan.FromMinutes(1))
        {
            yield return $"FirstRetryDelay is {options.FirstRetryDelay}, but it must be from zero to one minute.";
        }
    }

    private static IEnumerable<string> Check(SubscriptionOptions subscription)
    {
        if (subscription.Concurrency is < 1 or > HeldMessages.Most)
        {
            yield return $"Concurrency is {subscription.Concurrency}, but it must be from 1 to {HeldMessages.Most}.";
        }

        if (subscription.MaxAttempts < 1)
        {
            yield return $"MaxAttempts is {subscription.MaxAttempts}, but it must be at least 1.";
        }

        if (subscription.Policy.Concurrency > HeldMessages.Most)
        {
            yield return $"Policy.Concurrency is {subscription.Policy.Concurrency}, but it must be at most {HeldMessages.Most}.";
        }

        foreach (var fault in DeliveryPolicy.FindFaults(subscription.Policy))
        {
            yield return $"Policy.{fault}";
        }
    }

    private static IEnumerable<string> CheckRoutes(
        string method, IEnumerable<(Type Type, RouteOptions Options)> declared, BrokerDriver driver)
    {
        var owners = new Dictionary<string, Type>();
        foreach (var (type, options) in declared)
        {
            foreach (var fault in Check(type, options, owners, driver))
            {
                yield return $"{method}<{TypeNames.Of(type)}>: {fault}";
            }
        }
    }

    private static IEnumerable<string> Check(Type type, RouteOptions options, Dictionary<string, Type> owners, BrokerDriver driver)
    {
        if (!type.IsDefined(typeof(EventNameAttribute), inherit: false))
        {
            yield return "the type has no [EventName]. "
                + "Give it one, such as [EventName(\"order.placed\")]: other services know it by that name.";
            yield break;
        }

        if (options.PlacesSet.FirstOrDefault() is { } foreign && !options.PlacesSet.Contains(driver.DestinationSetting))
        {
            yield return $"{foreign} is set, which means nothing to {driver.Name}. Set {driver.DestinationSetting}.";
        }

        foreach (var name in options is SubscriptionOptions ? MessageNames.AllOf(type) : [MessageNames.Of(type)])
        {
            if (driver.FindFault(MessageRoute.Of(type, name, options, driver)) is { } fault)
            {
                yield return fault;
            }
            else if (!owners.TryAdd(name, type) && owners[name] != type)
            {
                yield return $"{TypeNames.Of(owners[name])} has the event name '{name}' too. Give each type a name of its own.";
            }
        }
    }
}
