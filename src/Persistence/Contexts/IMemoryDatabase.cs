using System.Data.Common;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// A context's service if its database lives in one connection object: with EF's in-memory provider, or on a SQLite connection in
/// memory that the application has given it.
/// </summary>
internal interface IMemoryDatabase
{
    /// <summary>Asking for it does nothing to it.</summary>
    DbConnection Connection { get; }

    /// <summary>False if it was only a placeholder, and the context has since been pointed at another database.</summary>
    bool IsInUse => true;

    /// <summary>Stands around the provider's write of a save's entries.</summary>
    ValueTask<int> WriteAsync(IList<IUpdateEntry> entries, IDatabase provider, Execution execution);

    /// <summary>The context has begun a transaction.</summary>
    void OnBegun(EventTransaction transaction)
    {
    }
}
