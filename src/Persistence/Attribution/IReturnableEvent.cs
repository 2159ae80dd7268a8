namespace Phased;

/// <summary>
/// An event that a save took from an entity. While it waits for another save, a save of another context may take it over.
/// </summary>
internal interface IReturnableEvent
{
    /// <summary>Its save has failed, and this fire of it waits for the next.</summary>
    void OnWaiting(PendingEvent waiting);

    /// <summary>It waits no longer.</summary>
    void OnWaitEnded();
}
