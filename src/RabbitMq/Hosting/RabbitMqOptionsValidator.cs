using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;
using RabbitMQ.Client;

namespace Phased;

/// <summary>Names every invalid option at once.</summary>
internal sealed class RabbitMqOptionsValidator(IServiceProvider root) : IValidateOptions<RabbitMqOptions>
{
    private const string Prefix = $"{nameof(RabbitMqOptions)}.";

    // AMQP allows 255 bytes for a routing key and for a queue's name, which holds the exchange, the service and a suffix.
    private const int LongestEventName = 255;
    private const int LongestName = 100;
    private const int MostInHand = 10_000;

    public ValidateOptionsResult Validate(string? name, RabbitMqOptions options)
    {
        List<string> faults = [.. CheckBroker(options), .. CheckSettings(options), .. CheckTypes(options)];
        return faults.Count == 0 ? ValidateOptionsResult.Success : ValidateOptionsResult.Fail(faults.Select(fault => Prefix + fault));
    }

    private static bool IsName(string? name, int longest) =>
        !string.IsNullOrWhiteSpace(name) && Encoding.UTF8.GetByteCount(name) <= longest && !name.Any(char.IsControl);

    private static IEnumerable<string> CheckSettings(RabbitMqOptions options)
    {
        if (!IsName(options.Service, LongestName))
        {
            yield return $"Service is '{options.Service}', but it must name this service, in 1 to {LongestName} bytes without control characters.";
        }

        if (!IsName(options.Exchange, LongestName) || $"{options.Exchange}.".StartsWith("amq.", StringComparison.Ordinal))
        {
            yield return $"Exchange is '{options.Exchange}', but it must have 1 to {LongestName} bytes, no control characters, "
                + "and not the broker's own prefix 'amq'.";
        }

        if (options.Prefetch is < 0 or > MostInHand)
        {
            yield return $"Prefetch is {options.Prefetch}, but it must be from 0 to {MostInHand}.";
        }

        if (options.FirstRetryDelay < TimeSpan.Zero || options.FirstRetryDelay > TimeSpan.FromMinutes(1))
        {
            yield return $"FirstRetryDelay is {options.FirstRetryDelay}, but it must be from zero to one minute.";
        }

        foreach (var (type, subscription) in options.Subscriptions)
        {
            if (subscription.Concurrency is < 1 or > MostInHand)
            {
                yield return $"Subscribe<{TypeNames.Of(type)}>: Concurrency is {subscription.Concurrency}, but it must be from 1 to {MostInHand}.";
            }

            if (subscription.MaxAttempts < 1)
            {
                yield return $"Subscribe<{TypeNames.Of(type)}>: MaxAttempts is {subscription.MaxAttempts}, but it must be at least 1.";
            }

            if (subscription.Policy.Concurrency > MostInHand)
            {
                yield return $"Subscribe<{TypeNames.Of(type)}>: Policy.Concurrency is {subscription.Policy.Concurrency}, but it must be at most {MostInHand}.";
            }

            foreach (var fault in DeliveryPolicy.FindFaults(subscription.Policy))
            {
                yield return $"Subscribe<{TypeNames.Of(type)}>: Policy.{fault}";
            }
        }
    }

    private static IEnumerable<string> CheckTypes(RabbitMqOptions options) =>
        CheckNames("Publish", options.Published, type => [MessageNames.Of(type)])
            .Concat(CheckNames("Subscribe", options.Subscriptions.Keys, MessageNames.AllOf));

    private static IEnumerable<string> CheckNames(string method, IEnumerable<Type> types, Func<Type, IEnumerable<string>> namesOf)
    {
        var owners = new Dictionary<string, Type>();
        foreach (var type in types)
        {
            var call = $"{method}<{TypeNames.Of(type)}>";
            if (!type.IsDefined(typeof(EventNameAttribute), inherit: false))
            {
                yield return $"{call}: the type has no [EventName]. Give it one, such as [EventName(\"order.placed\")]: "
                    + "other services know it by that name.";
                continue;
            }

            foreach (var name in namesOf(type))
            {
                if (!IsName(name, LongestEventName) || name.Split('.').Any(word => word is "*" or "#"))
                {
                    yield return $"{call}: the event name '{name}' cannot be a routing key. It must have 1 to {LongestEventName} bytes, "
                        + "no control characters and no wildcard.";
                }
                else if (!owners.TryAdd(name, type))
                {
                    yield return $"{call}: {TypeNames.Of(owners[name])} has the event name '{name}' too. Give each type a name of its own.";
                }
            }
        }
    }

    // The URI itself stays out of the messages, because it holds the password.
    private IEnumerable<string> CheckBroker(RabbitMqOptions options)
    {
        if (options.Uri is null && root.GetService<IServiceProviderIsService>()?.IsService(typeof(IConnection)) == false)
        {
            yield return "Uri is not set, and no IConnection is registered. Set it to the broker's address, or register a connection.";
        }
        else if (options.Uri is { } uri
            && uri is not { IsAbsoluteUri: true, Scheme: "amqp" or "amqps", Host.Length: > 0, Segments.Length: <= 2 })
        {
            yield return "Uri must have the form amqp://user:password@host:port/vhost, or the same with amqps. Only the host is required.";
        }
    }
}
