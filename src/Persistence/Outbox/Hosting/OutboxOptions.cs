using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased;

/// <summary>The settings of one context's outbox. Invalid ones fail at start.</summary>
public sealed class OutboxOptions
{
    private static readonly TimeSpan ShortestLease = TimeSpan.FromMilliseconds(100);

    /// <summary>How often the worker looks for rows that were not handed to it in memory. The default is a second.</summary>
    public TimeSpan PollInterval { get; set; } = TimeSpan.FromSeconds(1);

    /// <summary>
    /// How long the rows of an instance that has gone silent stay its own. It is renewed while an observer runs or waits
    /// its turn. The default is 30 seconds; less than 100 ms counts as 100 ms.
    /// </summary>
    public TimeSpan Lease { get; set; } = TimeSpan.FromSeconds(30);

    /// <summary>The wait before the second attempt. It doubles, with jitter, up to an hour. The default is a second.</summary>
    public TimeSpan FirstRetryDelay { get; set; } = TimeSpan.FromSeconds(1);

    /// <summary>How long the inbox remembers an event or a message that has had its effect. The default is 7 days.</summary>
    public TimeSpan InboxRetention { get; set; } = TimeSpan.FromDays(7);

    /// <summary>Whether this instance delivers rows, or only writes them. The default is true. The worker needs a host.</summary>
    public bool RunWorker { get; set; } = true;

    /// <summary>How payloads are written and read. Public fields are included, and names are read in any case.</summary>
    public JsonSerializerOptions JsonOptions { get; } = new()
    {
        IncludeFields = true,
        PropertyNameCaseInsensitive = true,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    };

    /// <summary>A lease that is over before its statement returns would let nothing start.</summary>
    internal TimeSpan EffectiveLease => Lease < ShortestLease ? ShortestLease : Lease;

    internal IEnumerable<string> FindFaults(Type contextType) =>
        from setting in new (string Name, TimeSpan Value, TimeSpan Least)[]
        {
            (nameof(PollInterval), PollInterval, TimeSpan.FromTicks(1)),
            (nameof(Lease), Lease, TimeSpan.FromTicks(1)),
            (nameof(FirstRetryDelay), FirstRetryDelay, TimeSpan.Zero),
            (nameof(InboxRetention), InboxRetention, TimeSpan.FromTicks(1)),
        }
        where setting.Value < setting.Least
        select $"Outbox.{setting.Name} of {TypeNames.Of(contextType)} is {setting.Value}. It must {(setting.Least == TimeSpan.Zero ? "not be negative" : "be positive")}.";
}
