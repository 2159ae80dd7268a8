namespace Phased.Extensibility;

/// <summary>
/// Leads to an outbox, or to one for each tenant: a registered context, or the connections given to <c>AddOutbox</c>. Register
/// it with <c>AddOutboxSource</c>. The members that have a default are for libraries that hold connections themselves, as EF Core does.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface IOutboxSource
{
    /// <summary>What messages and metrics call it.</summary>
    string Name { get; }

    /// <summary>The settings of its outboxes.</summary>
    OutboxOptions Options { get; }

    /// <summary>
    /// The type by which <see cref="TransactionalAttribute.Context"/> names it. Null if work runs on its bare connections.
    /// </summary>
    Type? ContextType => null;

    /// <summary>Null while that is not known, as before a context's model has been seen.</summary>
    bool? HasOutbox => true;

    /// <summary>False if it has no outbox, or if that is not known and there is no sign of one.</summary>
    bool MayHaveOutbox => HasOutbox != false;

    /// <summary>Returns the connection of a scope, which ends with that scope. The tenant's values are restored there.</summary>
    OutboxConnection Connect(IServiceProvider scope);

    /// <summary>Says what it means that <see cref="Connect"/> threw outside a request, and what to do.</summary>
    string Explain(Exception failure);

    /// <summary>What is wrong with its settings, for the message with which the host refuses to start.</summary>
    IEnumerable<string> FindFaults() => [];

    /// <summary>Its connections on which a fire's data is written.</summary>
    /// <param name="target">What the fire joins.</param>
    /// <param name="origin">The fire. Null to ask for all that take part in the target.</param>
    IEnumerable<OutboxConnection> FindJoined(IEventTarget target, FireOrigin? origin) => [];

    /// <summary>Undertakes to have the payload of an entity's event taken once its save has generated the keys.</summary>
    bool TryCaptureAfterSave(PendingEvent pending, Action capture) => false;

    /// <summary>Replaces or decorates the store that runs the dialect's SQL. It is called for each use of a connection.</summary>
    IOutboxStore Adapt(IOutboxStore store) => store;
}
