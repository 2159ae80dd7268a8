using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased;

/// <summary>The settings of one outbox. Invalid ones fail at start.</summary>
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

    /// <summary>
    /// The wait before the second attempt, unless a policy sets one. It doubles, with jitter, up to an hour. The default is a second.
    /// </summary>
    public TimeSpan FirstRetryDelay { get; set; } = TimeSpan.FromSeconds(1);

    /// <summary>How long the inbox remembers an event or a message that has had its effect. The default is 7 days.</summary>
    public TimeSpan InboxRetention { get; set; } = TimeSpan.FromDays(7);

    /// <summary>
    /// Whether finished deliveries are kept in a journal. Its tables come from <see cref="CreateTables"/> or
    /// <c>SqlDialect.CreateJournalScript</c>. A context turns it on with <c>model.AddOutbox().AddEventJournal()</c> instead.
    /// </summary>
    public bool Journal { get; set; }

    /// <summary>How long the journal keeps a delivery after it has finished. The default is 7 days.</summary>
    public TimeSpan JournalRetention { get; set; } = TimeSpan.FromDays(7);

    /// <summary>Whether this instance delivers rows, or only writes them. The default is true. The worker needs a host.</summary>
    public bool RunWorker { get; set; } = true;

    /// <summary>Whether missing tables, and a missing <see cref="Schema"/>, are created at start. Not for a context's outbox.</summary>
    public bool CreateTables { get; set; }

    /// <summary>The schema of the tables. By default, that of the connection. A context gives its own to <c>model.AddOutbox</c>.</summary>
    public string? Schema { get; set; }

    /// <summary>How payloads are written and read. Public fields are included, and names are read in any case.</summary>
    public JsonSerializerOptions JsonOptions { get; } = new()
    {
        IncludeFields = true,
        PropertyNameCaseInsensitive = true,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    };

    /// <summary>A lease that is over before its statement returns would let nothing start.</summary>
    internal TimeSpan EffectiveLease => Lease < ShortestLease ? ShortestLease : Lease;

    internal IEnumerable<string> FindFaults(string source) =>
        from setting in new (string Name, TimeSpan Value, TimeSpan Least)[]
        {
            (nameof(PollInterval), PollInterval, TimeSpan.FromTicks(1)),
            (nameof(Lease), Lease, TimeSpan.FromTicks(1)),
            (nameof(FirstRetryDelay), FirstRetryDelay, TimeSpan.Zero),
            (nameof(InboxRetention), InboxRetention, TimeSpan.FromTicks(1)),
            (nameof(JournalRetention), JournalRetention, TimeSpan.FromTicks(1)),
        }
        where setting.Value < setting.Least
        let rule = setting.Least == TimeSpan.Zero ? "not be negative" : "be positive"
        select $"Outbox.{setting.Name} of {source} is {setting.Value}. It must {rule}.";
}
