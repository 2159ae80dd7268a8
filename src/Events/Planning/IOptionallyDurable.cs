namespace Phased;

/// <summary>
/// The definition of an observer that is durable only if the application has an outbox, which was not known at start.
/// Without one it gets no row and the fire succeeds, so its owner has to deliver the event in another way.
/// </summary>
internal interface IOptionallyDurable
{
    /// <summary>Called during the fire of an event for which the observer gets a row.</summary>
    void OnStaged(EventEnvelope staged);
}
