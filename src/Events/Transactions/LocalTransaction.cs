using System.Data;
using System.Data.Common;
using System.Runtime.ExceptionServices;

namespace Phased.Extensibility;

/// <summary>Adapts a <see cref="System.Data.Common.DbTransaction"/>, for all the contexts and units of work that share it.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class LocalTransaction : EventTransaction
{
    private readonly Type _beginner;
    private readonly LocalTransactions _all;
    private readonly DatabaseBehavior _database;
    private readonly DbConnection _driversConnection;
    private Savepoints? _savepoints;
    private EarlyEnd _earlyEnd;

    internal LocalTransaction(
        DbTransaction transaction, DbConnection connection, Type beginner, LocalTransactions all, EventOptions options, PhasedLog log)
        : base(options, log)
    {
        DbTransaction = transaction;
        Connection = connection;
        _beginner = beginner;
        _all = all;
        _database = DatabaseBehavior.Of(connection);
        _driversConnection = DatabaseBehavior.Unwrap(connection);
        _driversConnection.StateChange += OnStateChanged;
    }

    /// <inheritdoc/>
    public override DbTransaction DbTransaction { get; }

    /// <summary>Its connection.</summary>
    public DbConnection Connection { get; }

    /// <summary>When it began, as a timestamp of the stopwatch.</summary>
    public long BegunAt { get; } = System.Diagnostics.Stopwatch.GetTimestamp();

    /// <summary>Whether a command of the transaction ends with its <c>COMMIT</c>. See <see cref="TryCommitWithCommand"/>.</summary>
    public bool CommitsWithCommand { get; private set; }

    internal TransactionProbe Probe => field ??= _database.CreateProbe(Connection, DbTransaction);

    /// <summary>Whether somebody would be told of a success. An owner promises one to its caller, with or without events.</summary>
    private bool IsReliedOn => HasEvents || Owner is not null;

    /// <summary>What a rollback achieves. It cannot take back what was committed early.</summary>
    private TransactionOutcome OutcomeOfRollback =>
        _earlyEnd is EarlyEnd.None or EarlyEnd.RolledBack ? TransactionOutcome.RolledBack : TransactionOutcome.InDoubt;

    /// <summary>Runs <c>BeforeCompletion</c>, commits and ends. If it throws it has ended too, unless the commit can be tried again.</summary>
    public async ValueTask CommitAsync(ITransactionHandle handle, Execution execution)
    {
        if (!CommitsWithCommand)
        {
            await PrepareOrRollBackAsync(handle, execution).ConfigureAwait(false);
        }

        var wasOpen = Connection.State == ConnectionState.Open;
        try
        {
            await handle.CommitAsync(execution).ConfigureAwait(false);
        }
        catch when (handle.HasCommitted || CommitsWithCommand)
        {
            await EndAsync(handle, TransactionOutcome.Committed, execution).ConfigureAwait(false);
            throw;
        }
        catch (Exception exception)
        {
            if (_database.SurvivesFailedCommit && DbTransaction.Connection is not null)
            {
                Unseal();
                throw;
            }

            // An error that ends the session nearly always comes before the commit, so it is believed if nothing can be asked.
            if (!wasOpen || IsRefused(exception) || (DatabaseBehavior.IsRefusal(exception) && !CanCheckCommit))
            {
                await EndAsync(handle, OutcomeOfRollback, execution).ConfigureAwait(false);
                throw;
            }

            if (!await SettleFailedCommitAsync(handle, exception, execution).ConfigureAwait(false))
            {
                throw;
            }

            return;
        }

        await EndAsync(handle, TransactionOutcome.Committed, execution).ConfigureAwait(false);
    }

    /// <summary>
    /// Seals the transaction, so that its next command can end with <c>COMMIT</c>. Returns false if something must come between the
    /// two, or if a lost reply could not be checked. Afterwards call <see cref="CommitAsync"/> with a handle that sends nothing, or
    /// <see cref="SettleFailedCommitAsync"/> if the command has failed.
    /// </summary>
    public bool TryCommitWithCommand() => CommitsWithCommand = HasSureWitness && TryPrepareAtOnce();

    /// <summary>Ends a transaction whose commit has failed, perhaps only on its way back. Returns whether it has committed.</summary>
    /// <exception cref="DbException">The commit itself was refused, and this is the error that it would have given if sent alone.</exception>
    public async ValueTask<bool> SettleFailedCommitAsync(ITransactionHandle handle, Exception failure, Execution execution)
    {
        var outcome = TransactionOutcome.RolledBack;
        if (!await TryRollBackAsync(execution).ConfigureAwait(false))
        {
            if (IsRefused(failure))
            {
                await EndAsync(handle, OutcomeOfRollback, execution).ConfigureAwait(false);
                ExceptionDispatchInfo.Throw(failure.GetBaseException());
            }

            // The question may need the pool's last connection.
            await ReleaseAsync(handle, execution).ConfigureAwait(false);

            // With this error a driver refuses a transaction that was ended unseen, and its witnesses may be from after that.
            outcome = failure is InvalidOperationException { InnerException: null }
                ? TransactionOutcome.InDoubt
                : await CheckLostCommitAsync(failure, execution).ConfigureAwait(false);
        }

        if (outcome == TransactionOutcome.Committed)
        {
            await TellInterceptorsAsync(handle, execution).ConfigureAwait(false);
        }

        await EndAsync(handle, outcome == TransactionOutcome.RolledBack ? OutcomeOfRollback : outcome, execution).ConfigureAwait(false);
        return outcome == TransactionOutcome.Committed;
    }

    /// <summary>Rolls back through the caller's own API, and ends. If that throws, the disposal that follows settles the outcome.</summary>
    public async ValueTask RollBackAsync(ITransactionHandle handle, Func<ValueTask> rollBack, Execution execution)
    {
        var outcome = await BeforeRollbackAsync(execution).ConfigureAwait(false);
        await rollBack().ConfigureAwait(false);
        await EndAsync(handle, outcome, execution).ConfigureAwait(false);
    }

    /// <summary>Ends it for a caller who lets go without a commit.</summary>
    public async ValueTask AbandonAsync(ITransactionHandle handle, Execution execution)
    {
        var outcome = await BeforeRollbackAsync(execution).ConfigureAwait(false);
        var isGone = HasEvents && _earlyEnd == EarlyEnd.None && !await TryRollBackAsync(execution).ConfigureAwait(false);
        if (isGone && Connection.State == ConnectionState.Open)
        {
            // A transaction that is no longer there to roll back, on a sound connection, was ended on the DbTransaction itself.
            outcome = TransactionOutcome.InDoubt;
        }

        await EndAsync(handle, outcome, execution).ConfigureAwait(false);
    }

    /// <inheritdoc/>
    public override ValueTask OnStatementFailedAsync(DbConnection connection, Exception error, Execution execution) =>
        TryAskProbeAsync(error, execution);

    /// <inheritdoc/>
    public override void ThrowIfEndedEarly()
    {
        if (_earlyEnd == EarlyEnd.None)
        {
            _earlyEnd = Probe.AskDriver();
        }

        if (_earlyEnd is EarlyEnd.RolledBack or EarlyEnd.Unknown)
        {
            throw TransactionErrors.EndedEarly(this, _earlyEnd);
        }
    }

    /// <summary>Throws if its connection has broken. A library that opened it again would go on outside the transaction.</summary>
    public void ThrowIfDisconnected()
    {
        if (Outcome == TransactionOutcome.Pending && Connection.State is ConnectionState.Closed or ConnectionState.Broken)
        {
            throw TransactionErrors.EndedEarly(this, EarlyEnd.RolledBack);
        }
    }

    /// <summary>A savepoint has been made.</summary>
    public void OnSavepoint(string name)
    {
        _savepoints ??= new Savepoints(_database.SavepointNames);
        _savepoints.Add(new Savepoint(name, Mark(), [.. Participants.Select(static participant => participant.Mark())], FailedWork));
    }

    /// <summary>It has rolled back to a savepoint, which undoes the events since.</summary>
    public void OnRolledBackTo(string name)
    {
        if (_savepoints?.RollBackTo(name) is not { } savepoint)
        {
            Doom(new InvalidOperationException(
                $"It rolled back to savepoint '{name}', which Phased did not see being made, so it is unknown which events are undone. " +
                "Use CreateSavepoint."));
            return;
        }

        Since(savepoint.Events).ForEach(static e => e.Undo());
        foreach (var (index, participant) in Participants.Index())
        {
            participant.RollBackTo(savepoint.Participants.ElementAtOrDefault(index));
        }

        FailedWork = savepoint.FailedWork;
    }

    /// <summary>A savepoint has been released.</summary>
    public void OnReleased(string name) => _savepoints?.Release(name);

    /// <inheritdoc/>
    public override string ToString() => $"the transaction of {TypeNames.Of(_beginner)}";

    private protected override async ValueTask CheckDatabaseAsync(Execution execution)
    {
        if (IsReliedOn)
        {
            await AskProbeAsync(error: null, execution).ConfigureAwait(false);
            ThrowIfEndedEarly();
        }
    }

    private bool IsRefused(Exception failure) => DatabaseBehavior.IsSureRefusal(failure, Connection);

    /// <summary>It has committed, so what they throw must not make the caller try again.</summary>
    private async ValueTask TellInterceptorsAsync(ITransactionHandle handle, Execution execution)
    {
        try
        {
            await handle.OnFoundCommittedAsync(execution.WithoutCancellation()).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            Log.InterceptorFailed(exception);
        }
    }

    private async ValueTask PrepareOrRollBackAsync(ITransactionHandle handle, Execution execution)
    {
        try
        {
            execution.CancellationToken.ThrowIfCancellationRequested();
            var isProved = await PrepareAsync(execution).ConfigureAwait(false);
            if ((IsReliedOn && !isProved) || (HasEvents && NeedsWitness))
            {
                await ThrowIfAbortedAsync(Connection, DbTransaction, execution).ConfigureAwait(false);
            }
        }
        catch
        {
            var outcome = await BeforeRollbackAsync(execution).ConfigureAwait(false);
            await TryRollBackAsync(execution).ConfigureAwait(false);
            await EndAsync(handle, outcome, execution).ConfigureAwait(false);
            throw;
        }
    }

    /// <summary>Returns the outcome that a rollback will give the events.</summary>
    private async ValueTask<TransactionOutcome> BeforeRollbackAsync(Execution execution)
    {
        if (HasEvents)
        {
            await TryAskProbeAsync(error: null, execution).ConfigureAwait(false);
        }

        return OutcomeOfRollback;
    }

    /// <summary>Gives the connection back before any observer asks the pool for one.</summary>
    private async ValueTask EndAsync(ITransactionHandle handle, TransactionOutcome outcome, Execution execution)
    {
        End(outcome);
        await ReleaseAsync(handle, execution).ConfigureAwait(false);
        await NotifyAsync(execution.WithoutCancellation()).ConfigureAwait(false);
    }

    private async ValueTask ReleaseAsync(ITransactionHandle handle, Execution execution)
    {
        _all.Forget(this);
        _driversConnection.StateChange -= OnStateChanged;
        try
        {
            await handle.ReleaseAsync(execution).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            Log.RollbackFailed(exception);
        }
    }

    /// <summary>If the application opens it again, nothing else would show that the transaction is gone.</summary>
    private void OnStateChanged(object sender, StateChangeEventArgs change)
    {
        if (change.CurrentState is ConnectionState.Closed or ConnectionState.Broken && _earlyEnd == EarlyEnd.None)
        {
            _earlyEnd = EarlyEnd.RolledBack;
        }
    }

    /// <summary>For when another error is on its way, which this one must not hide.</summary>
    private async ValueTask TryAskProbeAsync(Exception? error, Execution execution)
    {
        try
        {
            await AskProbeAsync(error, execution).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            Log.NotProbed(exception);
        }
    }

    private async ValueTask AskProbeAsync(Exception? error, Execution execution)
    {
        if (_earlyEnd == EarlyEnd.None && Connection.State == ConnectionState.Open)
        {
            _earlyEnd = await Probe.AskAsync(error, execution).ConfigureAwait(false);
        }
    }

    /// <summary>Success proves that the transaction had not committed.</summary>
    private async ValueTask<bool> TryRollBackAsync(Execution execution)
    {
        try
        {
            if (execution.IsAsynchronous)
            {
                await DbTransaction.RollbackAsync().ConfigureAwait(false);
            }
            else
            {
                DbTransaction.Rollback();
            }

            return true;
        }
        catch (Exception exception)
        {
            Log.RollbackFailed(exception);
            return false;
        }
    }
}
