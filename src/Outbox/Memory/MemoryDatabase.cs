using System.Collections.Concurrent;
using System.Data;
using System.Runtime.CompilerServices;

namespace Phased.Outbox;

/// <summary>
/// The outboxes of a database that lives in one connection object. They are kept beside it, so that no worker needs that connection.
/// All hosts that use the connection share them, and they are emptied when it closes, as the database is.
/// </summary>
internal sealed class MemoryDatabase
{
    private static readonly ConditionalWeakTable<DbConnection, MemoryDatabase> All = [];
    private static int _count;

    private readonly ConcurrentDictionary<(string? Schema, string Name), MemoryTables> _outboxes = new();

    private MemoryDatabase(DbConnection connection)
    {
        Name = $"{connection.Database} #{Interlocked.Increment(ref _count)}";
        connection.StateChange += OnStateChanged;
    }

    /// <summary>No other has the same.</summary>
    public string Name { get; }

    public static void Keep(DbConnection connection)
    {
        lock (All)
        {
            All.GetOrAdd(connection, static connection => new MemoryDatabase(connection));
        }
    }

    /// <summary>Null unless <see cref="Keep"/> was given the connection.</summary>
    public static MemoryDatabase? Find(DbConnection connection) => All.TryGetValue(connection, out var database) ? database : null;

    public MemoryTables TablesOf(OutboxLayout layout) => _outboxes.GetOrAdd(layout.Tables.Identity, static _ => new MemoryTables());

    private void OnStateChanged(object sender, StateChangeEventArgs change)
    {
        if (change.CurrentState == ConnectionState.Closed)
        {
            _outboxes.Values.ToList().ForEach(static tables => tables.Clear());
        }
    }
}
