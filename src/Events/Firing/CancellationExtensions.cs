namespace Phased;

/// <summary>Takes scheduled events back.</summary>
public static class CancellationExtensions
{
    /// <summary>
    /// Removes the waiting events of this type, or of a subtype, that have a key, whatever their qualifiers. It joins a transaction
    /// or a save as a fire does. One that is due and that an instance has already taken is left alone. If there is none, nothing happens.
    /// </summary>
    /// <typeparam name="T">The type of the events.</typeparam>
    /// <param name="source">An event source that Phased made.</param>
    /// <param name="scheduleKey">Their <see cref="ICancellableEvent.ScheduleKey"/>.</param>
    /// <param name="cancellationToken">Cancels the call, as it would a fire.</param>
    /// <exception cref="InvalidOperationException">The source is not Phased's, or the call cannot join a transaction.</exception>
    public static ValueTask CancelAsync<T>(this IEvent<T> source, string scheduleKey, CancellationToken cancellationToken = default)
        where T : ICancellableEvent
    {
        ArgumentNullException.ThrowIfNull(source);
        ArgumentNullException.ThrowIfNull(scheduleKey);
        return source is IScheduleCanceller own ? own.CancelScheduledAsync(scheduleKey, cancellationToken) : throw new InvalidOperationException(
            $"Cannot cancel {TypeNames.Of(typeof(T))} through a {TypeNames.Of(source.GetType())}, which is not an IEvent<T> that Phased made. " +
            "Call CancelAsync on the one that the container gives, or in a test on a FakeEvent<T>.");
    }
}
