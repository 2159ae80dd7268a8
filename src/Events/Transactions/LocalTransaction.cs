using System.Data;
using System.Data.Common;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>The object through which a caller commits a <see cref="DbTransaction"/>.</summary>
internal interface ITransactionHandle
{
    ValueTask CommitAsync(bool async, CancellationToken cancellationToken);

    /// <summary>Disposes the transaction, and gives up a connection that was opened for it.</summary>
    ValueTask ReleaseAsync(bool async);
}

/// <summary>Adapts a <see cref="DbTransaction"/>, for all the contexts and units of work that share it.</summary>
internal sealed class LocalTransaction : EventTransaction
{
    // Npgsql reuses its transaction objects, so an entry is replaced at each begin. It is removed at the end, because a
    // weak table that is left to the collector grows with every transaction between two full collections.
    private static readonly ConditionalWeakTable<DbTransaction, LocalTransaction> Begun = [];

    private readonly DbTransaction _transaction;
    private readonly Type _owner;
    private readonly DatabaseBehavior _database;
    private Savepoints? _savepoints;
    private EarlyEnd _earlyEnd;

    /// <param name="bus">The bus.</param>
    /// <param name="transaction">A transaction that has just begun.</param>
    /// <param name="connection">Its connection.</param>
    /// <param name="owner">The type of the context or connection that began it, for messages.</param>
    public LocalTransaction(Bus bus, DbTransaction transaction, DbConnection connection, Type owner)
        : base(bus)
    {
        _transaction = transaction;
        _owner = owner;
        _database = Databases.BehaviorOf(connection);
        Connection = connection;
        lock (Begun)
        {
            Begun.AddOrUpdate(transaction, this);
        }
    }

    public override DbTransaction DbTransaction => _transaction;

    public DbConnection Connection { get; }

    public long BegunAt { get; } = System.Diagnostics.Stopwatch.GetTimestamp();

    /// <summary>Set as soon as the database has confirmed the commit, because an interceptor may still throw.</summary>
    public bool HasCommitted { get; set; }

    /// <summary>Whether to verify the transaction before its commit even if no event depends on it.</summary>
    public bool AlwaysVerifies { get; set; }

    public TransactionProbe Probe => field ??= _database.CreateProbe(Connection, _transaction);

    /// <summary>What a rollback achieves. It cannot take back what was committed early.</summary>
    private TransactionOutcome OutcomeOfRollback =>
        _earlyEnd is EarlyEnd.None or EarlyEnd.RolledBack ? TransactionOutcome.RolledBack : TransactionOutcome.InDoubt;

    public static LocalTransaction? Find(Bus bus, DbTransaction transaction) =>
        Begun.TryGetValue(transaction, out var found) && found.Bus == bus && found.Outcome == TransactionOutcome.Pending ? found : null;

    public async ValueTask CommitAsync(ITransactionHandle handle, bool async, CancellationToken cancellationToken)
    {
        try
        {
            cancellationToken.ThrowIfCancellationRequested();
            await PrepareAsync(async, cancellationToken).ConfigureAwait(false);
            if ((HasEvents || AlwaysVerifies) && !IsVerified)
            {
                await _database.VerifyAsync(Connection, _transaction, async, cancellationToken).ConfigureAwait(false);
            }
        }
        catch
        {
            var outcome = await BeforeRollbackAsync(async).ConfigureAwait(false);
            await TryRollBackAsync(async).ConfigureAwait(false);
            await EndAsync(handle, outcome, async).ConfigureAwait(false);
            throw;
        }

        var wasOpen = Connection.State == ConnectionState.Open;
        try
        {
            await handle.CommitAsync(async, cancellationToken).ConfigureAwait(false);
            HasCommitted = true;
        }
        catch (Exception exception)
        {
            if (!HasCommitted && _database.SurvivesFailedCommit && _transaction.Connection is not null)
            {
                Unseal();
                throw;
            }

            var outcome = HasCommitted ? TransactionOutcome.Committed
                : !wasOpen || Databases.IsRefusal(exception) || await TryRollBackAsync(async).ConfigureAwait(false) ? OutcomeOfRollback
                : TransactionOutcome.InDoubt;
            await EndAsync(handle, outcome, async).ConfigureAwait(false);
            throw;
        }

        await EndAsync(handle, TransactionOutcome.Committed, async).ConfigureAwait(false);
    }

    /// <summary>The owner lets go without a commit.</summary>
    public async ValueTask AbandonAsync(ITransactionHandle handle, bool async)
    {
        var outcome = await BeforeRollbackAsync(async).ConfigureAwait(false);
        if (HasEvents && _earlyEnd == EarlyEnd.None && !await TryRollBackAsync(async).ConfigureAwait(false) && Connection.State == ConnectionState.Open)
        {
            // A transaction that is no longer there to roll back, on a sound connection, was ended on the DbTransaction itself.
            outcome = TransactionOutcome.InDoubt;
        }

        await EndAsync(handle, outcome, async).ConfigureAwait(false);
    }

    /// <summary>Returns the outcome that a rollback will give the events.</summary>
    public async ValueTask<TransactionOutcome> BeforeRollbackAsync(bool async)
    {
        if (HasEvents)
        {
            await LookForEarlyEndAsync(error: null, async).ConfigureAwait(false);
        }

        return OutcomeOfRollback;
    }

    /// <summary>Notes whether the database has ended the transaction. It never throws, since another error is on its way.</summary>
    public async ValueTask LookForEarlyEndAsync(Exception? error, bool async)
    {
        try
        {
            await AskProbeAsync(error, async).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            Bus.Logger.NotProbed(exception);
        }
    }

    /// <summary>Refuses work in a transaction that is known to be over, because the database would store that work on its own.</summary>
    public void ThrowIfEnded()
    {
        if (_earlyEnd == EarlyEnd.None)
        {
            _earlyEnd = Probe.AskDriver();
        }

        if (_earlyEnd is EarlyEnd.RolledBack or EarlyEnd.Unknown)
        {
            throw Refusals.EndedEarly(this, _earlyEnd);
        }
    }

    /// <summary>Gives the connection back before any observer asks the pool for one.</summary>
    public async ValueTask EndAsync(ITransactionHandle handle, TransactionOutcome outcome, bool async)
    {
        End(outcome);
        lock (Begun)
        {
            _ = Begun.TryGetValue(_transaction, out var current) && current == this && Begun.Remove(_transaction);
        }

        try
        {
            await handle.ReleaseAsync(async).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            Bus.Logger.RollbackFailed(exception);
        }

        if (!HoldsAfterPhases)
        {
            await NotifyAsync(async).ConfigureAwait(false);
        }
    }

    public void OnSavepoint(string name)
    {
        _savepoints ??= new Savepoints(_database.SavepointNames);
        _savepoints.Add(new Savepoint(name, Mark(), Participant?.MarkWrites() ?? 0, FailedWork));
    }

    public void OnRolledBackTo(string name)
    {
        if (_savepoints?.RollBackTo(name) is not { } savepoint)
        {
            Doom(new InvalidOperationException(
                $"It rolled back to savepoint '{name}', which Phased did not see being made, so it is unknown which events are undone. Use CreateSavepoint."));
            return;
        }

        Since(savepoint.Events).ForEach(static e => e.Undo());
        Participant?.UndoWritesSince(savepoint.Writes);
        FailedWork = savepoint.FailedWork;
    }

    public void OnReleased(string name) => _savepoints?.Release(name);

    public override string ToString() => $"the transaction of {TypeNames.Of(_owner)}";

    protected override async ValueTask CheckDatabaseAsync(bool async)
    {
        if (HasEvents || AlwaysVerifies)
        {
            await AskProbeAsync(error: null, async).ConfigureAwait(false);
            ThrowIfEnded();
        }
    }

    private async ValueTask AskProbeAsync(Exception? error, bool async)
    {
        if (_earlyEnd == EarlyEnd.None && Connection.State == ConnectionState.Open)
        {
            _earlyEnd = await Probe.AskAsync(error, async).ConfigureAwait(false);
        }
    }

    /// <summary>Success proves that the transaction had not committed.</summary>
    private async ValueTask<bool> TryRollBackAsync(bool async)
    {
        try
        {
            if (async)
            {
                await _transaction.RollbackAsync().ConfigureAwait(false);
            }
            else
            {
                _transaction.Rollback();
            }

            return true;
        }
        catch (Exception exception)
        {
            Bus.Logger.RollbackFailed(exception);
            return false;
        }
    }
}
