using System.Globalization;
using Microsoft.Extensions.Configuration;

namespace Phased;

/// <summary>Checks the configuration of single observers. The binder drops an entry of a dictionary that it cannot read, and says nothing.</summary>
internal static class PolicySettings
{
    private static readonly string[] Counts = [nameof(ObserverPolicy.MaxAttempts), nameof(ObserverPolicy.Concurrency)];

    private static readonly string[] Durations =
        [nameof(ObserverPolicy.Timeout), nameof(ObserverPolicy.FirstRetryDelay), nameof(ObserverPolicy.MaxRetryDelay)];

    public static IEnumerable<string> FindFaults(IConfigurationSection observers) =>
        from observer in observers.GetChildren()
        from setting in observer.GetChildren()
        let fault = FindFault(setting)
        where fault is not null
        select $"The configuration has {setting.Path} = \"{setting.Value}\", but {fault}.";

    private static string? FindFault(IConfigurationSection setting)
    {
        var isUnset = string.IsNullOrEmpty(setting.Value);
        if (Counts.Contains(setting.Key, StringComparer.OrdinalIgnoreCase))
        {
            return isUnset || int.TryParse(setting.Value, CultureInfo.InvariantCulture, out _) ? null : "it must be a whole number";
        }

        if (Durations.Contains(setting.Key, StringComparer.OrdinalIgnoreCase))
        {
            return isUnset || TimeSpan.TryParse(setting.Value, CultureInfo.InvariantCulture, out _) ? null : "it must be a duration such as \"00:00:30\"";
        }

        return $"a policy has only {string.Join(", ", Counts.Concat(Durations))}";
    }
}
