using System.Transactions;

namespace Phased.Extensibility;

// How it learns its outcome. That is usually from the completion event. But a driver that throws while it commits or rolls back, as
// MySqlConnector does on a broken connection, keeps that event from being raised.
[SuppressMessage("Design", "CA1001", Justification = "The timer is disposed at the completion, and otherwise fires once.")]
public sealed partial class AmbientTransaction
{
    private static readonly TimeSpan LongestWaitForCompletion = TimeSpan.FromMilliseconds(200);

    private readonly ExecutionContext? _firersContext = ExecutionContext.Capture();
    private Timer? _completionOverdue;
    private volatile bool _hasCompleted;
    private int _votingThread;

    private bool IsVoting => _votingThread == Environment.CurrentManagedThreadId;

    void IEnlistmentNotification.Commit(Enlistment enlistment) => ExpectCompletion(enlistment);

    void IEnlistmentNotification.Rollback(Enlistment enlistment) => ExpectCompletion(enlistment);

    void IEnlistmentNotification.InDoubt(Enlistment enlistment) => ExpectCompletion(enlistment);

    /// <summary>Subscribes to the outcome. If there already is one, that is recorded on the spot.</summary>
    internal void Watch() => Transaction.TransactionCompleted += OnCompleted;

    /// <summary>
    /// The last vote of phase 0 drives the whole commit. When it returns, the connection is back in its pool and the
    /// transaction's lock is free, neither of which is so in the completion handler.
    /// </summary>
    private void Vote(PreparingEnlistment enlistment, Exception? veto)
    {
        try
        {
            Cast(enlistment, veto);
        }
        catch (Exception failure)
        {
            var wasUnheard = !_hasCompleted;
            OnDriverFailed();
            Conclude(failure);
            if (wasUnheard && Outcome == TransactionOutcome.Committed)
            {
                return;
            }

            throw;
        }

        if (_hasCompleted || Outcome != TransactionOutcome.Pending)
        {
            Conclude(failure: null);
        }
        else
        {
            // Somebody else has yet to vote. Go round again, to be last.
            TryEnlist();
        }
    }

    private void Cast(PreparingEnlistment enlistment, Exception? veto)
    {
        _isEnlisted = false;
        _votingThread = Environment.CurrentManagedThreadId;
        try
        {
            if (veto is null)
            {
                enlistment.Prepared();
            }
            else
            {
                enlistment.ForceRollback(veto);
            }
        }
        finally
        {
            _votingThread = 0;
        }
    }

    /// <summary>The drivers are told next. Only a vote would see one of them throw.</summary>
    private void ExpectCompletion(Enlistment enlistment)
    {
        enlistment.Done();
        if (!IsVoting && !_hasCompleted)
        {
            _completionOverdue ??= new(
                static self => ((AmbientTransaction)self!).OnCompletionOverdue(), this, LongestWaitForCompletion, Timeout.InfiniteTimeSpan);
        }
    }

    private void OnCompleted(object? sender, TransactionEventArgs e)
    {
        NoteCompleted();
        var status = Transaction.TransactionInformation.Status;
        if (status != TransactionStatus.InDoubt)
        {
            End(status == TransactionStatus.Committed ? TransactionOutcome.Committed : TransactionOutcome.RolledBack);
        }

        if (!IsVoting)
        {
            ConcludeInFirersFlow();
        }
    }

    private void OnCompletionOverdue()
    {
        // This waits for the transaction's lock, and so for a driver that is only slow.
        Transaction.TransactionCompleted -= OnCompleted;
        if (!_hasCompleted)
        {
            OnDriverFailed();
            ConcludeInFirersFlow();
        }
    }

    /// <summary>The status says only what the driver was told to do, so a commit has to be checked.</summary>
    private void OnDriverFailed()
    {
        NoteCompleted();
        if (Transaction.TransactionInformation.Status is TransactionStatus.Active or TransactionStatus.Aborted)
        {
            End(TransactionOutcome.RolledBack);
        }
    }

    private void NoteCompleted()
    {
        _hasCompleted = true;
        _completionOverdue?.Dispose();
        _all.Forget(Transaction);
    }

    /// <summary>A timeout arrives on a timer that has the async locals of whichever request made the process's first transaction.</summary>
    private void ConcludeInFirersFlow()
    {
        if (_firersContext is null)
        {
            Conclude(failure: null);
        }
        else
        {
            ExecutionContext.Run(_firersContext, static self => ((AmbientTransaction)self!).Conclude(failure: null), this);
        }
    }

    /// <summary>Asks the database if the outcome is still unknown, and runs the after-phases.</summary>
    private void Conclude(Exception? failure)
    {
        if (Outcome == TransactionOutcome.Pending)
        {
            var isAwaited = HasEvents || Owner is not null;
            End(isAwaited ? CheckLostCommitAsync(failure, Execution.Synchronous).Finish() : TransactionOutcome.InDoubt);
        }

        NotifyAsync(Execution.Synchronous).Finish();
    }
}
