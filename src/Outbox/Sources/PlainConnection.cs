using System.Data;

namespace Phased.Outbox;

/// <summary>An ADO.NET connection that belongs to no library.</summary>
internal sealed class PlainConnection(OutboxLayout layout, Func<DbConnection> get) : OutboxConnection
{
    private bool _hasOpened;

    public override DbConnection DbConnection => field ??= get();

    public override OutboxLayout Layout => layout;

    public override async ValueTask OpenAsync(Execution execution)
    {
        if (DbConnection.State == ConnectionState.Open)
        {
            return;
        }

        // Asynchronously even for a blocking caller, because a data source that fetches a password may have only that form.
        await Blocking.Run(execution, execution.CancellationToken, token => new(DbConnection.OpenAsync(token))).ConfigureAwait(false);
        _hasOpened = true;
    }

    /// <summary>One that came open stays so, with whatever was set on it.</summary>
    public override void Close()
    {
        if (_hasOpened)
        {
            _hasOpened = false;
            DbConnection.Close();
        }
    }
}
