using System.Data.Common;

namespace Phased.Extensibility;

/// <summary>Lets a transport drop messages that it has already handled. It is a singleton service once a context or an outbox is registered.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IInbox
{
    /// <summary>
    /// For each registered context, whether its model has an outbox. That is null for as long as no instance could be
    /// built. The first call builds the contexts, which may take an <see cref="IEvent{T}"/>, so it must not be made
    /// while the bus is being built. An outbox that has no context is listed under <see cref="DbConnection"/>, and units of
    /// work for that type run on its <see cref="Connect"/>.
    /// </summary>
    IReadOnlyDictionary<Type, bool?> Outboxes { get; }

    /// <summary>Returns a key for the tenant that carried values name, or null if the application lists no tenants.</summary>
    string? TenantOf(IReadOnlyDictionary<string, string>? carried);

    /// <summary>Whether carried values name a tenant that the application lists.</summary>
    bool ListsTenantOf(IReadOnlyDictionary<string, string>? carried);

    /// <summary>Returns a new connection to the outbox that has no context. The scope disposes it.</summary>
    DbConnection Connect(IServiceProvider scope);

    /// <summary>
    /// Records a message in the caller's unit of work, which runs on that context. The record expires. A concurrent call for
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
