using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>
/// The transaction that a context hands out. Unlike an interceptor it sees savepoints by name and every disposal, and
/// can run observers when the connection is free again. Contexts that share a transaction each have their own.
/// </summary>
internal sealed class WatchedTransaction : RelationalTransaction, IWatchedTransaction, ITransactionHandle
{
    private readonly RelationalTransaction _inner;
    private readonly HookedContext _context;
    private readonly bool _isOwner;
    private readonly IDisposable? _writer;
    private EventTransaction _events;
    private bool _isReleased;

    public WatchedTransaction(
        RelationalTransaction inner,
        EventTransaction events,
        HookedContext context,
        IDiagnosticsLogger<DbLoggerCategory.Database.Transaction> logger,
        bool isOwner)
        : base(context.Connection, inner.GetDbTransaction(), inner.TransactionId, logger, isOwner, SyntaxOf(context))
    {
        _inner = inner;
        _events = events;
        _context = context;
        _isOwner = isOwner;
        _writer = context.EmbeddedDatabase?.CountWriter();
    }

    public EventTransaction Events
    {
        get
        {
            // Npgsql reuses its transaction objects, and EF keeps this wrapper when a context is given the same object again.
            var mayBeReused = _events.Outcome != TransactionOutcome.Pending && !_isReleased && !_isOwner;
            if (mayBeReused && _context.Core.Local.Find(_inner.GetDbTransaction()) is { } next)
            {
                _events = next;
                ContextParticipant.Of(next, _context.Registry).Add(_context);
            }

            return _events;
        }
    }

    public bool HasCommitted { get; private set; }

    /// <summary>Whether a save's command has committed it, so that EF must not send a commit of its own.</summary>
    public bool CommitsWithCommand => _events is LocalTransaction { CommitsWithCommand: true };

    public override bool SupportsSavepoints => _inner.SupportsSavepoints;

    private LocalTransaction? Open => Events is LocalTransaction { Outcome: TransactionOutcome.Pending } local ? local : null;

    public override void Commit() => CommitAsync(Execution.Synchronous).Finish();

    public override Task CommitAsync(CancellationToken cancellationToken = default) =>
        CommitAsync(Execution.Asynchronous(cancellationToken)).AsTask();

    public override void Rollback() => RollbackAsync(Execution.Synchronous).Finish();

    public override Task RollbackAsync(CancellationToken cancellationToken = default) =>
        RollbackAsync(Execution.Asynchronous(cancellationToken)).AsTask();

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
    public override void Dispose() => DisposeAsync(Execution.Synchronous).Finish();

    public override ValueTask DisposeAsync() => DisposeAsync(Execution.Asynchronous());
#pragma warning restore CA2215

    ValueTask ITransactionHandle.CommitAsync(Execution execution) => CommitInnerAsync(execution);

    public async ValueTask OnFoundCommittedAsync(Execution execution)
    {
        var (transaction, now) = (_inner.GetDbTransaction(), DateTimeOffset.UtcNow);
        if (execution.IsAsynchronous)
        {
            await Logger.TransactionCommittedAsync(Connection, transaction, TransactionId, now, TimeSpan.Zero).ConfigureAwait(false);
        }
        else
        {
            Logger.TransactionCommitted(Connection, transaction, TransactionId, now, TimeSpan.Zero);
        }
    }

    public ValueTask ReleaseAsync(Execution execution)
    {
        _isReleased = true;
        _writer?.Dispose();
        return _inner.DisposeAsync(execution);
    }

    public ValueTask CommitAsync(Execution execution) => Events switch
    {
        LocalTransaction { Outcome: TransactionOutcome.Pending } open => open.CommitAsync(this, execution),
        ForeignTransaction => CommitInnerAsync(execution),
        _ => throw HasEnded("commit"),
    };

    /// <summary>A context that only borrowed the transaction ends nothing by letting go of it.</summary>
    public ValueTask DisposeAsync(Execution execution) =>
        _isOwner && Open is { } open ? open.AbandonAsync(this, execution) : ReleaseAsync(execution);

    /// <summary>The database has confirmed the commit, and the application's interceptors are yet to hear of it.</summary>
    public void OnCommitted() => HasCommitted = true;

    private static ISqlGenerationHelper SyntaxOf(HookedContext context) => context.Db.GetService<ISqlGenerationHelper>();

    private async ValueTask CommitInnerAsync(Execution execution)
    {
        HasCommitted = false;
        if (execution.IsAsynchronous)
        {
            await _inner.CommitAsync(execution.CancellationToken).ConfigureAwait(false);
        }
        else
        {
            _inner.Commit();
        }
    }

    private async ValueTask RollbackAsync(Execution execution)
    {
        var rollback = Events switch
        {
            { Outcome: TransactionOutcome.Committed } => throw HasEnded("roll back"),

            // A commit that failed has rolled back already, and the usual catch block must not hide its exception.
            { Outcome: not TransactionOutcome.Pending } => ReleaseAsync(execution),
            LocalTransaction open => open.RollBackAsync(this, () => RollBackInnerAsync(execution), execution),
            _ => RollBackInnerAsync(execution),
        };
        await rollback.ConfigureAwait(false);
    }

    private async ValueTask RollBackInnerAsync(Execution execution)
    {
        if (execution.IsAsynchronous)
        {
            await _inner.RollbackAsync(execution.CancellationToken).ConfigureAwait(false);
        }
        else
        {
            _inner.Rollback();
        }
    }

    private InvalidOperationException HasEnded(string action) =>
        new($"Cannot {action} {Events}: it has already ended as {Events.Outcome}.");
}
