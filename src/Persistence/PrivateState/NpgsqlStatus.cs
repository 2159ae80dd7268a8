using System.Data;
using System.Data.Common;
using System.Reflection;

namespace Phased;

/// <summary>Reads what PostgreSQL last said of a transaction, which Npgsql keeps in the physical connection and does not show.</summary>
internal sealed class NpgsqlStatus
{
    // The status with which the server ends each reply, as its protocol defines it.
    private const byte FailedTransaction = (byte)'E';

    private bool _isWatching;
    private object? _connector;

    /// <summary>Whether there is a connection, and its status cannot be read. A wrapper may hide it, too.</summary>
    public bool IsUnreadable => _isWatching && HasFailed is null;

    /// <summary>If so, a closed copy of that connection, on which the server can be asked once the original is gone.</summary>
    public DbConnection? Copy { get; private set; }

    /// <summary>Null if that is not known.</summary>
    public bool? HasFailed =>
        Read(_connector, "TransactionStatus") is Enum status ? Convert.ToByte(status, provider: null) == FailedTransaction : null;

    /// <summary>Finds the physical connection once this one is open. It stays with the transaction when this one closes.</summary>
    public void Watch(DbConnection connection)
    {
        _isWatching = true;
        if (_connector is null)
        {
            connection.StateChange += OnStateChanged;
            OnStateChanged(connection, change: null);
        }
    }

    private static object? Read(object? owner, string property) => PrivateState.IsAvoided
        ? null
        : owner?.GetType().GetProperty(property, BindingFlags.Instance | BindingFlags.NonPublic)?.GetValue(owner);

    private void OnStateChanged(object sender, StateChangeEventArgs? change)
    {
        if (sender is DbConnection { State: ConnectionState.Open } connection)
        {
            connection.StateChange -= OnStateChanged;
            _connector = Read(connection, "Connector");
            Copy = IsUnreadable ? (connection as ICloneable)?.Clone() as DbConnection : null;
        }
    }
}
