namespace Phased.Extensibility;

/// <summary>What an outbox keeps of a durable event until its transaction writes it.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IStagedEvent
{
    /// <summary>The event is joining a transaction, in which the outbox has to take part. After a failed save it may join another.</summary>
    void OnJoining(EventTransaction transaction);
}
