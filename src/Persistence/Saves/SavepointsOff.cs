using Microsoft.EntityFrameworkCore.Infrastructure;

namespace Phased;

/// <summary>Keeps EF from making a savepoint around its writes, until it is disposed.</summary>
internal readonly struct SavepointsOff : IDisposable
{
    private readonly DatabaseFacade _database;
    private readonly bool _wereEnabled;

    public SavepointsOff(HookedContext context)
    {
        _database = context.Db.Database;
        _wereEnabled = _database.AutoSavepointsEnabled;
        _database.AutoSavepointsEnabled = false;
    }

    public void Dispose() => _database.AutoSavepointsEnabled = _wereEnabled;
}
