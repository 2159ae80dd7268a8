namespace Phased.Dashboard;

/// <summary>A filter names something that the outboxes do not have, or that may mean several things.</summary>
[SuppressMessage("Design", "CA1032", Justification = "It only wraps.")]
[SuppressMessage("Design", "CA1064", Justification = "It never leaves the dashboard.")]
internal sealed class InvalidFilterException(ArgumentException refusal) : Exception(refusal.Message, refusal);
