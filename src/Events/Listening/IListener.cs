namespace Phased;

/// <summary>
/// Hears events without being an observer: it is called on the firer's or committer's thread, and must neither block
/// nor throw. One that is registered as a service hears every event.
/// </summary>
internal interface IListener
{
    void OnFired(in Occurrence occurrence);

    void OnCommitted(in Occurrence occurrence);

    /// <summary>The host is stopping.</summary>
    void OnEnded();
}
