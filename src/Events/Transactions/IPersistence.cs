namespace Phased;

/// <summary>The registered <c>DbContext</c>s, as the bus sees them. A context that a firer named is passed as an object.</summary>
internal interface IPersistence
{
    /// <summary>The transactions open on the named context, or else on the contexts of the scope.</summary>
    IEnumerable<EventTransaction> FindOpen(IServiceProvider? scope, object? context);

    /// <summary>The pending save of the named context, or else of the one context of the scope that has unsaved changes.</summary>
    /// <param name="scope">The firing scope.</param>
    /// <param name="context">The named context.</param>
    /// <param name="evenIfUnchanged">Whether the firer asked for the next save.</param>
    /// <param name="eventName">For errors.</param>
    IEventTarget? FindNextSave(IServiceProvider? scope, object? context, bool evenIfUnchanged, string eventName);

    /// <summary>
    /// Returns the context to name for a fire that names none: one that is saving in this async flow, or one that the flow
    /// made and no scope owns. Returns null if there is none that has anything to join, or if the scope's come first.
    /// </summary>
    /// <param name="source">The fire's source.</param>
    /// <param name="open">The transaction that the fire would join otherwise.</param>
    /// <param name="eventName">For errors.</param>
    object? FindInFlow(EventSource source, EventTransaction? open, string eventName);

    /// <summary>Throws if an event would announce a change that its context is known not to write.</summary>
    void RefuseIfUntrue(EventSource source, Plan plan, object payload);

    /// <summary>Hides the contexts of this async flow, until the calling async method ends.</summary>
    void LeaveFlow();

    /// <summary>Ties an event that is about to join a transaction to the unsaved changes that it announces.</summary>
    void Announce(PendingEvent pending, EventTransaction transaction);

    /// <summary>Makes the named context, or else all those of the scope, part of a transaction that belongs to no context.</summary>
    void Enlist(EventTransaction transaction, IServiceProvider? scope, object? context);

    /// <summary>Returns the services of a scope made for observers, in which they get the named context, or else the transaction's.</summary>
    IServiceProvider Lend(object? context, EventTransaction? transaction, IServiceProvider scope);

    /// <summary>
    /// Sends the commands of a live scope's own context to the named one's transaction, in this flow and until the calling
    /// async method ends. Returns what saves the changes that observers leave there, or null if there is nothing to lend.
    /// </summary>
    Func<bool, CancellationToken, ValueTask>? LendTransaction(object context, IServiceProvider scope);

    /// <summary>
    /// Before a scope made for observers ends, saves what they changed in those of its contexts that are in the transaction,
    /// or with none given in that of the context that the scope was lent.
    /// </summary>
    ValueTask SaveAsync(IServiceProvider scope, EventTransaction? transaction, bool async, CancellationToken cancellationToken);

    /// <summary>Returns what units of work run on for a context type, or by default.</summary>
    ITransactionResource ResourceFor(Type? contextType);
}
