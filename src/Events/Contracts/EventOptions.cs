using System.ComponentModel;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Configuration;

namespace Phased;

/// <summary>The settings of the bus. Invalid ones fail at start.</summary>
public sealed class EventOptions
{
    internal const int DefaultQueueMemoryPercent = 60;
    private const int DefaultQueueOverflow = 1_000_000;

    private readonly List<(Type Type, Action<JsonObject> Edit)> _upcasts = [];

    /// <summary>What a fire with observers to defer does outside a transaction. The default is to commit.</summary>
    public WithoutTransaction WithoutTransaction { get; set; }

    /// <summary>How many events each background observer's queue, and each listener's, holds. The default is 10,000.</summary>
    public int QueueCapacity { get; set; } = 10_000;

    /// <summary>What happens when a queue is full. The default is to wait.</summary>
    public WhenQueueIsFull WhenQueueIsFull { get; set; }

    /// <summary>Returns false for an observer that this instance must not run. Durable rows are still written for it.</summary>
    public Func<ObserverInfo, bool>? ObserverFilter { get; set; }

    /// <summary>The wait before a background observer's second attempt. It doubles, up to a minute. The default is 100 ms.</summary>
    public TimeSpan FirstRetryDelay { get; set; } = TimeSpan.FromMilliseconds(100);

    /// <summary>
    /// How long the queues may drain when the provider is disposed. The default is 30 seconds. A host that is stopped
    /// uses its own shutdown timeout.
    /// </summary>
    public TimeSpan ShutdownTimeout { get; set; } = TimeSpan.FromSeconds(30);

    /// <summary>
    /// For how long the database is asked how a commit has ended whose reply was lost. The committer waits meanwhile. The default is
    /// 10 seconds. With zero it is not asked, and such a commit is <see cref="TransactionOutcome.InDoubt"/>.
    /// </summary>
    public TimeSpan CommitCheckTimeout { get; set; } = TimeSpan.FromSeconds(10);

    /// <summary>How deep a chain of events fired by inline observers may go. The default is 64.</summary>
    public int MaxChainDepth { get; set; } = 64;

    /// <summary>How many events may wait in one transaction. The default is 1,000,000.</summary>
    public int MaxEventsPerTransaction { get; set; } = 1_000_000;

    /// <summary>How many events callers that must not wait may queue past a queue's capacity. The default is 1,000,000.</summary>
    public int MaxQueueOverflow { get; set; } = DefaultQueueOverflow;

    /// <summary>
    /// How much the background queues together may take of the memory that would be free without them, from 1 to 100.
    /// Past it a queue is full, and takes no overflow. 100 means no limit. Null, the default, means 60, or no limit if
    /// <see cref="MaxQueueOverflow"/> has been changed.
    /// </summary>
    public int? MaxQueueMemoryPercent { get; set; }

    /// <summary>How large a durable payload or a received message may be, in bytes. The default is 16 MiB.</summary>
    public int MaxPayloadBytes { get; set; } = 16 * 1024 * 1024;

    /// <summary>How deeply the JSON of a durable payload or a received message may nest. The default is 64.</summary>
    public int MaxPayloadDepth { get; set; } = 64;

    /// <summary>
    /// What holds for background observers, durable ones and subscriptions where neither their own policy nor their attribute says
    /// otherwise. It never applies to a broker's publisher.
    /// </summary>
    public ObserverPolicy DefaultPolicy { get; } = new();

    /// <summary>The policies of single observers, by their names in any case. See <see cref="Observer"/>.</summary>
    public IDictionary<string, ObserverPolicy> Observers { get; } = new Dictionary<string, ObserverPolicy>(StringComparer.OrdinalIgnoreCase);

    /// <summary>For the configuration binder: the section that it has just bound <see cref="Observers"/> from, which is checked at start.</summary>
    [ConfigurationKeyName(nameof(Observers))]
    [EditorBrowsable(EditorBrowsableState.Never)]
    public IConfigurationSection? ObserversSection
    {
        get => ObserverSections.LastOrDefault();
        set => ObserverSections.AddRange(value is null ? [] : [value]);
    }

    internal List<IConfigurationSection> ObserverSections { get; } = [];

    internal int QueueMemoryPercent => MaxQueueMemoryPercent ?? (MaxQueueOverflow == DefaultQueueOverflow ? DefaultQueueMemoryPercent : 100);

    /// <summary>Returns the policy of one observer, which beats its attribute. A name that no observer has fails at start.</summary>
    /// <param name="name">Its <see cref="ObservesAsyncAttribute.Name"/>, or else its namespace, class and method.</param>
    public ObserverPolicy Observer(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        return Observers.TryGetValue(name, out var policy) ? policy : Observers[name] = new();
    }

    /// <summary>Edits the JSON of a stored or received event before it is read, as to fill in a member that older events lack.</summary>
    /// <typeparam name="T">The event's type, or one that it derives from.</typeparam>
    /// <param name="edit">
    /// Gets the event, whose names match in any case. It gets current events too, so it must leave those as they are. Several
    /// edits run in the order in which they were added.
    /// </param>
    public void Upcast<T>(Action<JsonObject> edit)
    {
        ArgumentNullException.ThrowIfNull(edit);
        _upcasts.Add((typeof(T), edit));
    }

    /// <summary>All edits of a type as one, or null if it has none.</summary>
    internal Action<JsonObject>? UpcastOf(Type eventType)
    {
        Action<JsonObject>? all = null;
        foreach (var (type, edit) in _upcasts)
        {
            all += type.IsAssignableFrom(eventType) ? edit : null;
        }

        return all;
    }
}
