using System.Collections.Immutable;
using System.Data.Common;
using System.Transactions;

namespace Phased.Extensibility;

/// <summary>
/// Adapts a System.Transactions transaction. It enlists in phase 0 only: any other volatile enlistment would make the
/// database's one-phase commit a prepared transaction.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public sealed partial class AmbientTransaction : EventTransaction, IEnlistmentNotification
{
    private readonly Lock _enlisting = new();
    private readonly AmbientTransactions _all;
    private readonly TimeProvider _time;
    private ImmutableList<DbConnection> _connections = [];
    private volatile bool _isEnlisted;
    private bool _skippedFirstPrepare;
    private bool _hasLookedForWitness;
    private EarlyEnd _earlyEnd;

    internal AmbientTransaction(Transaction transaction, AmbientTransactions all, EventOptions options, TimeProvider time, PhasedLog log)
        : base(options, log)
    {
        Transaction = transaction;
        _all = all;
        _time = time;
    }

    /// <summary>A clone of the transaction, which outlives its scope.</summary>
    public Transaction Transaction { get; }

    /// <summary>The connections on which units of work have joined it, the latest last. They may have been closed since.</summary>
    public IReadOnlyList<DbConnection> Connections => _connections;

    private bool IsPreparedByOwner => Owner is { HasPrepared: true };

    /// <inheritdoc/>
    public override bool TryAdd(PendingEvent pending) =>
        TryEnlist() || Outcome == TransactionOutcome.RolledBack ? base.TryAdd(pending) : TurnAway(pending);

    /// <inheritdoc/>
    public override void ThrowIfEndedEarly()
    {
        if (_earlyEnd != EarlyEnd.None)
        {
            throw TransactionErrors.EndedEarly(this, _earlyEnd);
        }
    }

    /// <inheritdoc/>
    public override async ValueTask OnStatementFailedAsync(DbConnection connection, Exception error, Execution execution)
    {
        NoteIfBroken(connection, error);
        try
        {
            await AskProbeAsync(connection, error, execution).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            Log.NotProbed(exception);
        }
    }

    /// <summary>
    /// An open connection writes in the transaction. The first time, it is asked for a witness of the commit. That cannot wait for an
    /// event, since opening a connection later might make the transaction a distributed one.
    /// </summary>
    public ValueTask OnWritingAsync(DbConnection connection, Execution execution) =>
        NeedsWitness && !Interlocked.Exchange(ref _hasLookedForWitness, true)
            ? FindWitnessAsync(connection, transaction: null, execution)
            : ValueTask.CompletedTask;

    /// <summary>Throws if the database would not commit what an open connection has done in the transaction.</summary>
    public async ValueTask VerifyAsync(DbConnection connection, Execution execution)
    {
        await ThrowIfAbortedAsync(connection, transaction: null, execution).ConfigureAwait(false);
        await AskProbeAsync(connection, error: null, execution).ConfigureAwait(false);
        ThrowIfEndedEarly();
    }

    /// <inheritdoc/>
    public override string ToString() => "the System.Transactions transaction";

    void IEnlistmentNotification.Prepare(PreparingEnlistment preparingEnlistment)
    {
        // The first round does not wait for dependent clones, which may still be using their contexts. The second does.
        if (!_skippedFirstPrepare && HasCommitWork && !IsPreparedByOwner)
        {
            _skippedFirstPrepare = true;
            _isEnlisted = false;
            if (TryEnlist())
            {
                preparingEnlistment.Prepared();
                return;
            }
        }

        Vote(preparingEnlistment, TryPrepare());
    }

    internal void NoteJoined(DbConnection connection) =>
        ImmutableInterlocked.Update(ref _connections, known => known.Remove(connection).Add(connection));

    internal override void WatchCommit() => TryEnlist();

    /// <summary>Asks to be called before the commit, also when that has been done and the transaction is still active.</summary>
    private bool TryEnlist()
    {
        if (_isEnlisted)
        {
            return true;
        }

        // The completion handler never takes this lock, so holding it while the transaction takes its own is safe.
        lock (_enlisting)
        {
            try
            {
                if (!_isEnlisted)
                {
                    Transaction.EnlistVolatile(this, EnlistmentOptions.EnlistDuringPrepareRequired);
                    Unseal();
                    _isEnlisted = true;
                }

                return true;
            }
            catch (TransactionException)
            {
                // The handler may not have run yet on the thread that aborted it.
                if (Transaction.TransactionInformation.Status == TransactionStatus.Aborted)
                {
                    End(TransactionOutcome.RolledBack);
                }

                return false;
            }
        }
    }

    /// <summary>Returns what forbids the commit. An exception that left the enlistment would leave the database transaction open.</summary>
    private Exception? TryPrepare()
    {
        try
        {
            if (!IsPreparedByOwner && !TryPrepareAtOnce())
            {
                ReenterAndPrepareAsync().Finish();
            }

            return null;
        }
        catch (Exception veto)
        {
            return veto;
        }
    }

    /// <summary>Prepares inside the transaction, which is no longer the ambient one when its scope is being disposed.</summary>
    private async ValueTask ReenterAndPrepareAsync()
    {
        using var scope = HasCommitWork ? new TransactionScope(Transaction, TimeSpan.Zero, TransactionScopeAsyncFlowOption.Enabled) : null;
        try
        {
            await PrepareAsync(Execution.Synchronous).ConfigureAwait(false);
        }
        finally
        {
            // Also after a failure: the vote then aborts the transaction, and gives the committer the cause.
            scope?.Complete();
        }
    }

    private async ValueTask AskProbeAsync(DbConnection connection, Exception? error, Execution execution)
    {
        var probe = DatabaseBehavior.Of(connection).CreateProbe(connection, transaction: null);
        var end = await probe.AskAsync(error, execution).ConfigureAwait(false);
        if (end is EarlyEnd.RolledBack or EarlyEnd.Unknown)
        {
            _earlyEnd = end;
            Doom(TransactionErrors.EndedEarly(this, end));
        }
    }
}
