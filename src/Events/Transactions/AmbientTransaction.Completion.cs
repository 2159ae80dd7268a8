using System.Data;
using System.Data.Common;
using System.Net.Sockets;
using System.Transactions;

namespace Phased.Extensibility;

// How it learns its outcome. That is usually from the completion event. But a driver that throws while it commits or rolls back, as
// MySqlConnector does on a broken connection, keeps that event from being raised.
public sealed partial class AmbientTransaction
{
    /// <summary>Longer than a driver waits for a reply by default, since nothing tells one that is slow from one that has thrown.</summary>
    private static readonly TimeSpan LongestWaitForCompletion = TimeSpan.FromMinutes(1);

    private readonly ExecutionContext? _firersContext = ExecutionContext.Capture();
    private ITimer? _completionOverdue;
    private volatile bool _driverWillThrow;
    private volatile bool _hasCompleted;
    private int _votingThread;

    private bool IsVoting => _votingThread == Environment.CurrentManagedThreadId;

    void IEnlistmentNotification.Commit(Enlistment enlistment) => ExpectCompletion(enlistment);

    void IEnlistmentNotification.Rollback(Enlistment enlistment)
    {
        ExpectCompletion(enlistment);
        if (_driverWillThrow && !IsVoting)
        {
            OnCompletionOverdue();
        }
    }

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
            OnCompletionMissed();
            Conclude(failure);
            if (wasUnheard && Outcome == TransactionOutcome.Committed)
            {
                return;
            }

            throw;
        }

        // If somebody else has yet to vote, go round again, to be last.
        if (!_hasCompleted && TryEnlist())
        {
            return;
        }

        if (!_hasCompleted && Transaction.TransactionInformation.Status != TransactionStatus.Active)
        {
            // An earlier handler of the completion event has thrown, and a driver has swallowed that.
            OnCompletionMissed();
        }

        if (_hasCompleted)
        {
            Conclude(failure: null);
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
            _completionOverdue ??= _time.CreateTimer(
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
        if (!_hasCompleted)
        {
            OnCompletionMissed();
            ConcludeInFirersFlow();
        }
    }

    /// <summary>The status says only what the driver was told to do, so a commit has to be checked.</summary>
    private void OnCompletionMissed()
    {
        NoteCompleted();
        if (Transaction.TransactionInformation.Status is TransactionStatus.Active or TransactionStatus.Aborted)
        {
            End(TransactionOutcome.RolledBack);
        }
    }

    /// <summary>Being closed is no sign, since a driver keeps the session of a sound connection for the scope.</summary>
    private void NoteIfBroken(DbConnection connection, Exception error) => _driverWillThrow |=
        error.GetBaseException() is IOException or SocketException
        && connection.State != ConnectionState.Open
        && DatabaseBehavior.Of(connection).ThrowsInBrokenScopes;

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
