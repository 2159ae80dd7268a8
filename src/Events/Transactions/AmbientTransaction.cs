using System.Transactions;

namespace Phased;

/// <summary>
/// Adapts a System.Transactions transaction. It enlists in phase 0 only: any other volatile enlistment would make the
/// database's one-phase commit a prepared transaction.
/// </summary>
internal sealed class AmbientTransaction(Bus bus, Transaction transaction) : EventTransaction(bus), IEnlistmentNotification
{
    private readonly ExecutionContext? _firersContext = ExecutionContext.Capture();
    private volatile bool _isEnlisted;
    private bool _hasSatOut;
    private int _votingThread;

    public Transaction Transaction => transaction;

    /// <summary>Subscribes to the outcome. If there already is one, that is recorded on the spot.</summary>
    public void Watch() => transaction.TransactionCompleted += OnCompleted;

    public override bool TryAdd(PendingEvent pending) =>
        TryEnlist() || Outcome == TransactionOutcome.RolledBack ? base.TryAdd(pending) : Refusals.TooLate(pending);

    public override void Doom(Exception cause, bool isFailedWork = false)
    {
        base.Doom(cause, isFailedWork);
        TryEnlist();
    }

    /// <summary>Asks for a call of <see cref="Prepare"/>, also when one has been made and the transaction is still active.</summary>
    public bool TryEnlist()
    {
        if (_isEnlisted)
        {
            return true;
        }

        // The completion handler never takes this lock, so holding it while the transaction takes its own is safe.
        lock (this)
        {
            try
            {
                if (!_isEnlisted)
                {
                    transaction.EnlistVolatile(this, EnlistmentOptions.EnlistDuringPrepareRequired);
                    Unseal();
                    _isEnlisted = true;
                }

                return true;
            }
            catch (TransactionException)
            {
                // The handler may not have run yet on the thread that aborted it.
                if (transaction.TransactionInformation.Status == TransactionStatus.Aborted)
                {
                    End(TransactionOutcome.RolledBack);
                }

                return false;
            }
        }
    }

    /// <summary>Prepares inside the transaction, which is no longer the ambient one when its scope is being disposed.</summary>
    public async ValueTask ReenterAndPrepareAsync(bool async, CancellationToken cancellationToken)
    {
        using var scope = HasCommitWork ? new TransactionScope(transaction, TimeSpan.Zero, TransactionScopeAsyncFlowOption.Enabled) : null;
        try
        {
            await PrepareAsync(async, cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            // Also after a failure: the vote then aborts the transaction, and gives the committer the cause.
            scope?.Complete();
        }
    }

    /// <summary>Tells <see cref="Prepare"/> that the owner has done its work, asynchronously.</summary>
    public bool IsPreparedByOwner { get; set; }

    public void Prepare(PreparingEnlistment preparingEnlistment)
    {
        // The first round does not wait for dependent clones, which may still be using their contexts. The second does.
        if (!_hasSatOut && HasCommitWork && !IsPreparedByOwner)
        {
            (_hasSatOut, _isEnlisted) = (true, false);
            if (TryEnlist())
            {
                preparingEnlistment.Prepared();
                return;
            }
        }

        Exception? veto = null;
        try
        {
            if (!IsPreparedByOwner && !TryPrepareAtOnce())
            {
                ReenterAndPrepareAsync(async: false, CancellationToken.None).Finish();
            }
        }
        catch (Exception exception)
        {
            // An exception that left this method would leave the database transaction open.
            veto = exception;
        }

        // The last vote of phase 0 drives the whole commit. When it returns, the connection is back in its pool and
        // the transaction's lock is free, neither of which is so in the completion handler.
        _isEnlisted = false;
        _votingThread = Environment.CurrentManagedThreadId;
        if (veto is null)
        {
            preparingEnlistment.Prepared();
        }
        else
        {
            preparingEnlistment.ForceRollback(veto);
        }

        _votingThread = 0;
        if (Outcome == TransactionOutcome.Pending)
        {
            // Somebody else has yet to vote. Go round again, to be last.
            TryEnlist();
        }
        else if (!HoldsAfterPhases)
        {
            NotifyAsync(async: false).Finish();
        }
    }

    public void Commit(Enlistment enlistment) => enlistment.Done();

    public void Rollback(Enlistment enlistment) => enlistment.Done();

    public void InDoubt(Enlistment enlistment) => enlistment.Done();

    public override string ToString() => "the System.Transactions transaction";

    private void OnCompleted(object? sender, TransactionEventArgs e)
    {
        Bus.Ambient.Forget(transaction);
        End(transaction.TransactionInformation.Status switch
        {
            TransactionStatus.Committed => TransactionOutcome.Committed,
            TransactionStatus.Aborted => TransactionOutcome.RolledBack,
            _ => TransactionOutcome.InDoubt,
        });
        if (_votingThread == Environment.CurrentManagedThreadId || HoldsAfterPhases)
        {
            return;
        }

        // A timeout arrives on a timer that has the async locals of whichever request made the process's first transaction.
        if (_firersContext is null)
        {
            Notify(this);
        }
        else
        {
            ExecutionContext.Run(_firersContext, Notify, this);
        }

        static void Notify(object? self) => ((AmbientTransaction)self!).NotifyAsync(async: false).Finish();
    }
}
