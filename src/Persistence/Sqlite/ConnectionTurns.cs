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
    private static readonly TimeSpan ShortPatience = TimeSpan.FromSeconds(3);

    private readonly Lock _gate = new();
    private readonly List<Turn> _holding = [];
    private readonly List<Turn> _waiting = [];

    public static ConnectionTurns Of(DbConnection connection) => All.GetOrAdd(connection, static _ => new ConnectionTurns());

    /// <summary>Waits until no other user has the connection. The turn lasts until the result is disposed.</summary>
    public async ValueTask<IDisposable> TakeAsync(HookedContext context, Execution execution)
    {
        var worker = context.Core.Flow.Worker;
        var turn = new Turn(this, worker);
        lock (_gate)
        {
            _waiting.Add(turn);
            Admit();
        }

        try
        {
            if (await IsAdmittedAsync(turn, ShortPatience, execution).ConfigureAwait(false)
                || MayGoWithoutTurn(context)
                || await IsAdmittedAsync(turn, Patience - ShortPatience, execution).ConfigureAwait(false))
            {
                return turn;
            }

            throw NotFreed(worker);
        }
        catch
        {
            turn.Dispose();
            throw;
        }
    }

    /// <summary>
    /// By now the holder is likely to be waiting for this very user. With no outbox, no durable delivery can be spoilt by running
    /// inside another's transaction.
    /// </summary>
    private static bool MayGoWithoutTurn(HookedContext context) => context.Db.Model.FindEntityType(OwnEntities.Outbox) is null;

    private static async ValueTask<bool> IsAdmittedAsync(Turn turn, TimeSpan patience, Execution execution)
    {
        var waiting = turn.Admitted.Task.WaitAsync(patience, execution.CancellationToken)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (execution.IsSynchronous)
        {
            waiting.GetAwaiter().GetResult();
        }

        await waiting;
        execution.CancellationToken.ThrowIfCancellationRequested();
        return turn.Admitted.Task.IsCompleted;
    }

    private static TimeoutException NotFreed(object? worker) => new(
        $"{(worker is null ? "The application" : "An observer")} has waited {Patience.TotalSeconds:0} seconds for the one " +
        "connection of a SQLite database in memory, on which another keeps a transaction or a query open. " +
        "End that before waiting for observers, or use a file.");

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
