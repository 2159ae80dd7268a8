namespace Phased.Extensibility;

/// <summary>Lets a transport drop messages that it has already handled. It is a singleton service once a context is registered.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IInbox
{
    /// <summary>
    /// For each registered context, whether its model has an outbox. That is null for as long as no instance could be
    /// built. The first call builds the contexts, which may take an <see cref="IEvent{T}"/>, so it must not be made
    /// while the bus is being built.
    /// </summary>
    IReadOnlyDictionary<Type, bool?> Outboxes { get; }

    /// <summary>
    /// Records a message in the current transaction of the scope's context. The record expires. A concurrent call for
    /// the same message waits for this transaction, and then returns false or throws.
    /// </summary>
    /// <param name="scope">A scope in which a unit of work on <paramref name="contextType"/> is in progress.</param>
    /// <param name="contextType">A registered context. If it has no outbox, nothing is recorded.</param>
    /// <param name="consumer">Who received it.</param>
    /// <param name="messageId">Any text, of any length.</param>
    /// <param name="cancellationToken">Cancels the statement.</param>
    /// <returns>False if the message is a duplicate.</returns>
    ValueTask<bool> TryRecordAsync(IServiceProvider scope, Type contextType, string consumer, string messageId, CancellationToken cancellationToken);
}
