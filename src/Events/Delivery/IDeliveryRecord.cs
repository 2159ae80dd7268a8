using System.Data.Common;

namespace Phased.Extensibility;

/// <summary>Records a delivery in the transaction of its <see cref="TransactionalAttribute"/> observer, whose effect is then exactly once.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IDeliveryRecord
{
    /// <summary>
    /// Returns the connection that the unit of work runs on, and that the observer's <see cref="DbConnection"/> parameter gets. Null
    /// leaves the choice to the attribute.
    /// </summary>
    /// <param name="scope">The observer's scope, in which the event's carried values are restored.</param>
    DbConnection? Connect(IServiceProvider scope);

    /// <summary>Stands around the observer, inside its unit of work. It may skip the observer.</summary>
    /// <param name="scope">The scope of the unit of work.</param>
    /// <param name="transaction">Its transaction, or null if its propagation gives it none.</param>
    /// <param name="observe">Calls the observer.</param>
    /// <param name="cancellationToken">The observer's token.</param>
    ValueTask AroundAsync(IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> observe, CancellationToken cancellationToken);
}
