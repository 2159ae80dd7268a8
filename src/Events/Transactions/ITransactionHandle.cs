using System.Data.Common;

namespace Phased.Extensibility;

/// <summary>The object through which a caller commits a <see cref="DbTransaction"/>.</summary>
[Experimental(Seams.DiagnosticId)]
public interface ITransactionHandle
{
    /// <summary>Whether the database has confirmed the commit. <see cref="CommitAsync"/> may still throw after that, in an interceptor.</summary>
    bool HasCommitted { get; }

    /// <summary>Sends the commit.</summary>
    ValueTask CommitAsync(Execution execution);

    /// <summary>The commit seemed to fail, and the database has since said that it succeeded. The transaction has been released.</summary>
    ValueTask OnFoundCommittedAsync(Execution execution) => ValueTask.CompletedTask;

    /// <summary>Disposes the transaction, and gives up a connection that was opened for it. A second call does nothing.</summary>
    ValueTask ReleaseAsync(Execution execution);
}
