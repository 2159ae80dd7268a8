using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Names every invalid option at once.</summary>
internal sealed class EventOptionsValidator : IValidateOptions<EventOptions>
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromDays(1);

    public ValidateOptionsResult Validate(string? name, EventOptions options)
    {
        var result = new ValidateOptionsResultBuilder();
        void Require(bool valid, string option, object value, string rule)
        {
            if (!valid)
            {
                result.AddError($"{nameof(EventOptions)}.{option} is {value}, but it must be {rule}.");
            }
        }

        void AtLeast(int least, int value, string option) => Require(value >= least, option, value, $"at least {least}");
        void Wait(TimeSpan value, string option) => Require(value >= TimeSpan.Zero && value <= LongestWait, option, value, "from zero to one day");

        Require(Enum.IsDefined(options.WithoutTransaction), nameof(options.WithoutTransaction), options.WithoutTransaction, "Commit or Throw");
        Require(Enum.IsDefined(options.WhenQueueIsFull), nameof(options.WhenQueueIsFull), options.WhenQueueIsFull, "Wait or Drop");
        AtLeast(1, options.QueueCapacity, nameof(options.QueueCapacity));
        AtLeast(1, options.MaxChainDepth, nameof(options.MaxChainDepth));
        AtLeast(1, options.MaxEventsPerTransaction, nameof(options.MaxEventsPerTransaction));
        AtLeast(0, options.MaxQueueOverflow, nameof(options.MaxQueueOverflow));
        Require(options.QueueMemoryPercent is >= 1 and <= 100, nameof(options.MaxQueueMemoryPercent), options.QueueMemoryPercent, "from 1 to 100");
        AtLeast(1, options.MaxPayloadBytes, nameof(options.MaxPayloadBytes));
        AtLeast(1, options.MaxPayloadDepth, nameof(options.MaxPayloadDepth));
        Wait(options.FirstRetryDelay, nameof(options.FirstRetryDelay));
        Wait(options.ShutdownTimeout, nameof(options.ShutdownTimeout));
        Wait(options.CommitCheckTimeout, nameof(options.CommitCheckTimeout));
        foreach (var fault in FaultsOfPolicies(options).Concat(options.ObserverSections.SelectMany(PolicySettings.FindFaults)).Distinct())
        {
            result.AddError(fault);
        }

        return result.Build();
    }

    private static IEnumerable<string> FaultsOfPolicies(EventOptions options) =>
        from entry in options.Observers.Select(named => (Name: $"{nameof(options.Observer)}(\"{named.Key}\")", Policy: named.Value))
            .Prepend((Name: nameof(options.DefaultPolicy), Policy: options.DefaultPolicy))
        where entry.Policy is not null
        from fault in DeliveryPolicy.FindFaults(entry.Policy)
        select $"{nameof(EventOptions)}.{entry.Name}.{fault}";
}
