namespace Phased.Extensibility;

/// <summary>
/// Hears events without being an observer: it is called on the firer's or committer's thread, and must neither block nor throw.
/// One that is registered as a singleton service hears every event, so each fire then looks for a transaction.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface IEventListener
{
    /// <summary>An event has been fired, whatever will become of it.</summary>
    void OnFired(in Occurrence occurrence);

    /// <summary>An event has committed.</summary>
    void OnCommitted(in Occurrence occurrence);

    /// <summary>The host is stopping.</summary>
    void OnEnded();
}
