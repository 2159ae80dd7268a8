namespace Phased.Extensibility;

/// <summary>A delivery, with what else an operator wants to know of it.</summary>
/// <param name="Delivery">The delivery.</param>
/// <param name="Outbox">Its outbox, as <see cref="DeliveryQuery.Outbox"/> takes it.</param>
/// <param name="Tenant">Its tenant, as <see cref="DeliveryQuery.Tenant"/> takes it. Null if it has none.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record DeliveryDetails(Delivery Delivery, string Outbox, string? Tenant)
{
    /// <summary>Tells its database from the others. It means nothing to a person.</summary>
    public string Database { get; init; } = "";

    /// <summary>The first line of its error without what differs from event to event, such as numbers. Null if there is no error.</summary>
    public string? Cause { get; init; }

    /// <summary>When its call began, if that has been running on some instance for over a lease.</summary>
    public DateTimeOffset? SlowSince { get; init; }

    /// <summary>If it is blocked, the id of the delivery that comes first on its order key.</summary>
    public Guid? WaitsFor { get; init; }

    /// <summary>If it comes first on its order key, how many wait behind it. Counting stops at <see cref="MostCounted"/>.</summary>
    public int HoldsUp { get; init; }

    /// <summary>The largest <see cref="HoldsUp"/>.</summary>
    public static int MostCounted => 1_000;
}

/// <summary>What the outboxes that could be read have answered.</summary>
/// <typeparam name="T">The kind of answer.</typeparam>
/// <param name="Value">The answer.</param>
/// <param name="Unavailable">Says of each other outbox which it is, and what went wrong.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record Reading<T>(T Value, IReadOnlyList<string> Unavailable);

/// <summary>Some deliveries, in the order of their query.</summary>
/// <param name="Items">The deliveries.</param>
/// <param name="Next">The <see cref="DeliveryQuery.After"/> of the next page. Null if this is the last.</param>
/// <param name="IsCutShort">Whether the time was over before the page was full. The search goes on at <paramref name="Next"/>.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record DeliveryPage(IReadOnlyList<DeliveryDetails> Items, Guid? Next, bool IsCutShort);

/// <summary>The dead letters of one observer that have one cause.</summary>
/// <param name="Observer">The observer's current stored name.</param>
/// <param name="Cause">
/// Their <see cref="DeliveryDetails.Cause"/>. Null for those of too many further causes, and for those without an error.
/// </param>
/// <param name="Count">How many they are.</param>
/// <param name="FirstFailedAt">When the first became a dead letter.</param>
/// <param name="LastFailedAt">When the last did.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record DeadLetterGroup(
    string Observer, string? Cause, long Count, DateTimeOffset? FirstFailedAt, DateTimeOffset? LastFailedAt)
{
    /// <summary>The first line of one's error.</summary>
    public string? Example { get; init; }
}

/// <summary>What an operator can do to deliveries. See <see cref="IDeliveries"/>.</summary>
[Experimental(Seams.DiagnosticId)]
public enum DeliveryAction
{
    /// <summary><see cref="IDeliveries.RetryAsync"/>.</summary>
    Retry,

    /// <summary><see cref="IDeliveries.DiscardAsync"/>.</summary>
    Discard,

    /// <summary><see cref="IDeliveries.ReplayAsync"/>.</summary>
    Replay,
}

/// <summary>What an action would do now.</summary>
/// <param name="Count">How many deliveries it would change or add.</param>
/// <param name="Counted">Text that can be kept in a form. As <see cref="DeliveryQuery.Counted"/> it keeps an action to these.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ActionPreview(long Count, string Counted);

/// <summary>What one batch of an action has changed or added.</summary>
/// <param name="Database">Their <see cref="DeliveryDetails.Database"/>.</param>
/// <param name="Ids">The ids of the deliveries.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ChangedBatch(string Database, IReadOnlyList<Guid> Ids);
