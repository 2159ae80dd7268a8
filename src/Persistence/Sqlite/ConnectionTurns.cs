using System.Data.Common;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>
/// Lets the application and each of Phased's workers use one connection in turn. All of the application is one user, so its own code
/// never waits for itself, and runs as it would without Phased.
/// </summary>
internal sealed class ConnectionTurns
{
    private static readonly ConditionalWeakTable<DbConnection, ConnectionTurns> All = [];
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private readonly Lock _gate = new();
    private readonly List<Turn> _holding = [];
    private readonly List<Turn> _waiting = [];

    public static ConnectionTurns Of(DbConnection connection) => All.GetOrAdd(connection, static _ => new ConnectionTurns());

    /// <summary>Waits until no other user has the connection. The turn lasts until the result is disposed.</summary>
    /// <param name="worker">Null for the application.</param>
    /// <param name="execution">Whether to block.</param>
    public async ValueTask<IDisposable> TakeAsync(object? worker, Execution execution)
    {
        var turn = new Turn(this, worker);
        lock (_gate)
        {
            _waiting.Add(turn);
            Admit();
        }

        try
        {
            var admitted = turn.Admitted.Task.WaitAsync(Patience, execution.CancellationToken);
            if (execution.IsSynchronous)
            {
                admitted.GetAwaiter().GetResult();
            }

            await admitted.ConfigureAwait(false);
            return turn;
        }
        catch (Exception exception)
        {
            turn.Dispose();
            throw exception is TimeoutException ? NotFreed(worker) : exception;
        }
    }

    private static TimeoutException NotFreed(object? worker) => new(
        $"{(worker is null ? "The application" : "An observer")} has waited {Patience.TotalSeconds:0} seconds for the one connection of a SQLite " +
        "database in memory, on which another keeps a transaction or a query open. End that before waiting for observers, or use a file.");

    /// <summary>Admits all turns of the user that has the connection, or else of the one that has waited longest.</summary>
    private void Admit()
    {
        var first = _holding.FirstOrDefault() ?? _waiting.FirstOrDefault();
        foreach (var turn in _waiting.FindAll(turn => turn.Worker == first!.Worker))
        {
            _waiting.Remove(turn);
            _holding.Add(turn);
            turn.Admitted.SetResult();
        }
    }

    private sealed class Turn(ConnectionTurns turns, object? worker) : IDisposable
    {
        public object? Worker => worker;

        public TaskCompletionSource Admitted { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public void Dispose()
        {
            lock (turns._gate)
            {
                turns._holding.Remove(this);
                turns._waiting.Remove(this);
                turns.Admit();
            }
        }
    }
}
