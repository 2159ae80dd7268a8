using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>
/// The transaction that a context hands out. Unlike an interceptor it sees savepoints by name and every disposal, and
/// can run observers when the connection is free again. Contexts that share a transaction each have their own.
/// </summary>
internal sealed class WatchedTransaction : RelationalTransaction, ITransactionHandle
{
    private readonly RelationalTransaction _inner;
    private readonly ContextSession _session;
    private readonly bool _isOwner;
    private bool _isReleased;

    public WatchedTransaction(
        RelationalTransaction inner, EventTransaction events, ContextSession session, IDiagnosticsLogger<DbLoggerCategory.Database.Transaction> logger, bool isOwner)
        : base(session.Connection, inner.GetDbTransaction(), inner.TransactionId, logger, isOwner, session.Context.GetService<ISqlGenerationHelper>())
    {
        (_inner, Events, _session, _isOwner) = (inner, events, session, isOwner);
        CountLock(1);
    }

    /// <summary>Npgsql reuses its transaction objects, and EF keeps this wrapper when a context is given the same object again.</summary>
    public EventTransaction Events
    {
        get
        {
            if (field.Outcome != TransactionOutcome.Pending && !_isReleased && LocalTransaction.Find(field.Bus, _inner.GetDbTransaction()) is { } next && !_isOwner)
            {
                Enrolment.Of(field = next, _session.Registration.Registry).Add(_session);
            }

            return field;
        }
    }

    public override bool SupportsSavepoints => _inner.SupportsSavepoints;

    private LocalTransaction? Open => Events is LocalTransaction { Outcome: TransactionOutcome.Pending } local ? local : null;

    public override void Commit() => CommitAsync(async: false, default).Finish();

    public override Task CommitAsync(CancellationToken cancellationToken = default) => CommitAsync(async: true, cancellationToken).AsTask();

    public override void Rollback() => RollbackAsync(async: false, default).Finish();

    public override Task RollbackAsync(CancellationToken cancellationToken = default) => RollbackAsync(async: true, cancellationToken).AsTask();

    public override void CreateSavepoint(string name)
    {
        _inner.CreateSavepoint(name);
        Open?.OnSavepoint(name);
    }

    public override async Task CreateSavepointAsync(string name, CancellationToken cancellationToken = default)
    {
        await _inner.CreateSavepointAsync(name, cancellationToken).ConfigureAwait(false);
        Open?.OnSavepoint(name);
    }

    public override void RollbackToSavepoint(string name)
    {
        _inner.RollbackToSavepoint(name);
        Open?.OnRolledBackTo(name);
    }

    public override async Task RollbackToSavepointAsync(string name, CancellationToken cancellationToken = default)
    {
        await _inner.RollbackToSavepointAsync(name, cancellationToken).ConfigureAwait(false);
        Open?.OnRolledBackTo(name);
    }

    public override void ReleaseSavepoint(string name)
    {
        _inner.ReleaseSavepoint(name);
        Open?.OnReleased(name);
    }

    public override async Task ReleaseSavepointAsync(string name, CancellationToken cancellationToken = default)
    {
        await _inner.ReleaseSavepointAsync(name, cancellationToken).ConfigureAwait(false);
        Open?.OnReleased(name);
    }

    // The base class holds nothing of its own, and disposing it too would close the connection twice.
#pragma warning disable CA2215
    public override void Dispose() => DisposeAsync(async: false).Finish();

    public override ValueTask DisposeAsync() => DisposeAsync(async: true);
#pragma warning restore CA2215

    ValueTask ITransactionHandle.CommitAsync(bool async, CancellationToken cancellationToken) => CommitInnerAsync(async, cancellationToken);

    public ValueTask ReleaseAsync(bool async)
    {
        if (!_isReleased)
        {
            _isReleased = true;
            CountLock(-1);
        }

        return _inner.DisposeAsync(async);
    }

    public ValueTask CommitAsync(bool async, CancellationToken cancellationToken) =>
        Open is { } open ? open.CommitAsync(this, async, cancellationToken)
        : Events is ForeignTransaction ? CommitInnerAsync(async, cancellationToken)
        : throw HasEnded("commit");

    /// <summary>A context that only borrowed the transaction ends nothing by letting go of it.</summary>
    public ValueTask DisposeAsync(bool async) => _isOwner && Open is { } open ? open.AbandonAsync(this, async) : ReleaseAsync(async);

    private async ValueTask CommitInnerAsync(bool async, CancellationToken cancellationToken)
    {
        if (async)
        {
            await _inner.CommitAsync(cancellationToken).ConfigureAwait(false);
        }
        else
        {
            _inner.Commit();
        }
    }

    private async ValueTask RollbackAsync(bool async, CancellationToken cancellationToken)
    {
        // A commit that failed has rolled back already, and the usual catch block must not hide its exception.
        if (Events.Outcome != TransactionOutcome.Pending)
        {
            await (Events.Outcome == TransactionOutcome.Committed ? throw HasEnded("roll back") : ReleaseAsync(async)).ConfigureAwait(false);
            return;
        }

        var outcome = Open is { } open ? await open.BeforeRollbackAsync(async).ConfigureAwait(false) : TransactionOutcome.RolledBack;

        // If this throws, the disposal that follows settles the outcome.
        if (async)
        {
            await _inner.RollbackAsync(cancellationToken).ConfigureAwait(false);
        }
        else
        {
            _inner.Rollback();
        }

        await (Open?.EndAsync(this, outcome, async) ?? ValueTask.CompletedTask).ConfigureAwait(false);
    }

    private void CountLock(int change)
    {
        if (_session.IsSqlite)
        {
            _session.Registration.Registry.SqliteLocks.Count(change);
        }
    }

    private InvalidOperationException HasEnded(string action) => new($"Cannot {action} {Events}: it has already ended as {Events.Outcome}.");
}
