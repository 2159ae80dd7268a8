namespace Phased.Outbox.Node;

public sealed record Happened(long Fact);

public sealed record Stepped(long Fact, string OrderKey) : IOrderedEvent;

/// <summary>The release knows it as an ordinary scheduled event, and has its observers. Only the rows' format keeps it away.</summary>
#if RELEASED
public sealed record Reminded(long Fact, string ScheduleKey, DateTimeOffset DueAt) : IScheduledEvent;
#else
public sealed record Reminded(long Fact, string ScheduleKey, DateTimeOffset DueAt) : ICancellableEvent;
#endif

public sealed record Swallowed(long Fact, bool IsPoison);
