namespace Phased.Extensibility;

/// <summary>
/// Shows fires the transactions of a data access library, as Phased.Persistence does for EF Core. Register it as a singleton; there
/// may be several. Each must ignore a <see cref="FireOrigin.Resource"/> that it did not make. Only <see cref="FindOpen"/> is needed:
/// the rest is for libraries that hold changes back until a save.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface ITransactionSource
{
    /// <summary>The transactions open on the named resource, or else on those of the scope.</summary>
    IEnumerable<EventTransaction> FindOpen(IServiceProvider? scope, object? resource);

    /// <summary>What units of work run on for a type, or with none given by default. Null if this source has no such resource.</summary>
    ITransactionResource? FindResource(Type? type) => null;

    /// <summary>The pending save of the named resource, or else of the one in the scope that has unsaved changes.</summary>
    IEventTarget? FindNextSave(FireOrigin origin, Plan plan) => null;

    /// <summary>For a fire that names no resource: one of its async flow that no scope owns, if that is the one to join.</summary>
    /// <param name="origin">Where the event is fired.</param>
    /// <param name="plan">For errors.</param>
    /// <param name="open">The transaction that the fire would join otherwise.</param>
    object? FindInFlow(FireOrigin origin, Plan plan, EventTransaction? open) => null;

    /// <summary>Hides the resources of this async flow, until the calling async method ends.</summary>
    void LeaveFlow()
    {
    }

    /// <summary>Throws if an event would announce a change that is known not to be written.</summary>
    void RefuseIfUntrue(FireOrigin origin, Plan plan, object payload)
    {
    }

    /// <summary>Ties an event that is about to join a transaction to the unsaved changes that it announces.</summary>
    void Announce(PendingEvent pending, EventTransaction transaction)
    {
    }

    /// <summary>Makes the named resource, or else all those of the scope, part of a transaction that belongs to none of them.</summary>
    void Enlist(EventTransaction transaction, FireOrigin origin)
    {
    }

    /// <summary>Has inline observers work in the event's transaction, in this flow and until the calling async method ends.</summary>
    /// <param name="pending">The event.</param>
    /// <param name="liveScope">The scope that they run in, which has resources of its own.</param>
    /// <returns>Null if they already do.</returns>
    ObserverServices? ShareWithLiveScope(PendingEvent pending, IServiceProvider liveScope) => null;

    /// <summary>Has inline observers work with the named resource, or else with the transaction's, in a scope that was made for them.</summary>
    ObserverServices? ShareWithNewScope(PendingEvent pending, IServiceProvider newScope) => null;
}

/// <summary>What a transaction source gives to the inline observers of one event.</summary>
/// <param name="Services">The services that they get.</param>
/// <param name="SaveAsync">Saves what they leave there, which nobody else would.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ObserverServices(IServiceProvider Services, Func<Execution, ValueTask> SaveAsync);
