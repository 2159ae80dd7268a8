namespace Phased.Outbox;

/// <summary>
/// A method of <see cref="IDeliveries"/> could not use some outboxes, or some of their rows. It has served all the others.
/// </summary>
[SuppressMessage("Design", "CA1032", Justification = "It says nothing without its count.")]
public sealed class OutboxUnavailableException : InvalidOperationException
{
    /// <summary>Makes one, as a fake of <see cref="IDeliveries"/> may.</summary>
    /// <param name="outboxes">The <see cref="Outboxes"/>.</param>
    /// <param name="count">The <see cref="Count"/>.</param>
    /// <param name="innerException">What the first of them threw.</param>
    public OutboxUnavailableException(IReadOnlyList<string> outboxes, long count, Exception? innerException = null)
        : base(
            $"Could not use {string.Join("; ", outboxes).TrimEnd('.')}. The result without that is {count}. " +
            "Mend the cause, and call again. " +
            "If it was a replay, first narrow it to what was missed, by its Outbox, Tenant or Id: it would repeat the rest.",
            innerException) => (Outboxes, Count) = (outboxes, count);

    /// <summary>Says of each such outbox which it is, and what went wrong.</summary>
    public IReadOnlyList<string> Outboxes { get; }

    /// <summary>How many deliveries were listed, counted or changed all the same.</summary>
    public long Count { get; }
}
