using System.Collections.Concurrent;
using System.Data;
using System.Runtime.CompilerServices;

namespace Phased.Outbox;

/// <summary>
/// The outboxes of a database that lives in one connection object. They are kept beside it, so that no worker needs that connection.
/// All hosts that use the connection share them.
/// </summary>
internal sealed class MemoryDatabase
{
    private static readonly ConditionalWeakTable<DbConnection, MemoryDatabase> All = [];
    private static readonly ConditionalWeakTable<DbConnection, object?> UsingTables = [];
    private static int _count;

    private readonly ConcurrentDictionary<(string? Schema, string Name), MemoryTables> _outboxes = new();

    private MemoryDatabase(DbConnection connection) => Name = $"{connection.Database} #{Interlocked.Increment(ref _count)}";

    /// <summary>No other has the same.</summary>
    public string Name { get; }

    /// <summary>Returns null if a host has used that connection's tables, since their rows would be left behind.</summary>
    public static MemoryDatabase? Keep(DbConnection connection)
    {
        lock (All)
        {
            return UsingTables.TryGetValue(connection, out _)
                ? null
                : All.GetOrAdd(connection, static connection => new MemoryDatabase(connection));
        }
    }

    /// <summary>Leaves the rows in their tables, unless they are kept here already.</summary>
    public static void Decline(DbConnection connection)
    {
        lock (All)
        {
            if (Find(connection) is null)
            {
                UsingTables.TryAdd(connection, null);
            }
        }
    }

    /// <summary>Null unless <see cref="Keep"/> was given the connection.</summary>
    public static MemoryDatabase? Find(DbConnection connection) => All.TryGetValue(connection, out var database) ? database : null;

    public MemoryTables TablesOf(OutboxLayout layout) => _outboxes.GetOrAdd(layout.Tables.Identity, static _ => new MemoryTables());

    /// <summary>For a database that ends with its connection. One in the shared cache may outlive it.</summary>
    public void EmptyWhenClosed(DbConnection connection)
    {
        connection.StateChange -= OnStateChanged;
        connection.StateChange += OnStateChanged;
    }

    private void OnStateChanged(object sender, StateChangeEventArgs change)
    {
        if (change.CurrentState == ConnectionState.Closed)
        {
            _outboxes.Values.ToList().ForEach(static tables => tables.Clear());
        }
    }
}
