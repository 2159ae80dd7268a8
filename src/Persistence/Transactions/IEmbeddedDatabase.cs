using System.Data.Common;

namespace Phased;

/// <summary>
/// A context's service if its database runs in this process, as SQLite does. Such a database has one writer at a time, and
/// cannot enlist in a <c>TransactionScope</c>.
/// </summary>
internal interface IEmbeddedDatabase
{
    /// <summary>Counts a transaction as one that may lock the database, until the result is disposed.</summary>
    IDisposable CountWriter();

    /// <summary>Throws if the database cannot be the only one in the transaction.</summary>
    IScopeBridge OpenBridge(AmbientTransaction transaction);
}

/// <summary>A database transaction that ends as an ambient one does, and gets all the commands that contexts send in that.</summary>
internal interface IScopeBridge
{
    DbConnection Connection { get; }

    DbTransaction Transaction { get; }

    void ThrowIfOtherDatabase(HookedContext context);
}
