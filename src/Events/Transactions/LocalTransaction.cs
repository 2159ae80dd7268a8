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
    private List<(string Name, int Mark, Exception? FailedWork)>? _savepoints;

    /// <param name="bus">The bus.</param>
    /// <param name="transaction">A transaction that has just begun.</param>
    /// <param name="connection">Its connection.</param>
    /// <param name="owner">The type of the context or connection that began it, for messages.</param>
    public LocalTransaction(Bus bus, DbTransaction transaction, DbConnection connection, Type owner)
        : base(bus)
    {
        _transaction = transaction;
        _owner = owner;
        Connection = connection;
        lock (Begun)
        {
            Begun.AddOrUpdate(transaction, this);
        }
    }

    public override DbTransaction DbTransaction => _transaction;

    public DbConnection Connection { get; }

    /// <summary>Set as soon as the database has confirmed the commit, because an interceptor may still throw.</summary>
    public bool HasCommitted { get; set; }

    /// <summary>Whether to verify the transaction before its commit even if no event depends on it.</summary>
    public bool AlwaysVerifies { get; set; }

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
                await Databases.VerifyAsync(Connection, _transaction, async, cancellationToken).ConfigureAwait(false);
            }
        }
        catch
        {
            await TryRollBackAsync(async).ConfigureAwait(false);
            await EndAsync(handle, TransactionOutcome.RolledBack, async).ConfigureAwait(false);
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
            if (!HasCommitted && Databases.IsSqlite(Connection) && _transaction.Connection is not null)
            {
                // On SQLite a failed commit leaves the transaction open, and a second one can succeed.
                Unseal();
                throw;
            }

            var outcome = HasCommitted ? TransactionOutcome.Committed
                : !wasOpen || Databases.IsRefusal(exception) || await TryRollBackAsync(async).ConfigureAwait(false) ? TransactionOutcome.RolledBack
                : TransactionOutcome.InDoubt;
            await EndAsync(handle, outcome, async).ConfigureAwait(false);
            throw;
        }

        await EndAsync(handle, TransactionOutcome.Committed, async).ConfigureAwait(false);
    }

    /// <summary>The owner lets go without a commit.</summary>
    public async ValueTask AbandonAsync(ITransactionHandle handle, bool async)
    {
        // A transaction that is no longer there to roll back, on a sound connection, was ended on the DbTransaction itself.
        var endedUnseen = Outcome == TransactionOutcome.Pending && HasEvents
            && !await TryRollBackAsync(async).ConfigureAwait(false) && Connection.State == ConnectionState.Open;
        await EndAsync(handle, endedUnseen ? TransactionOutcome.InDoubt : TransactionOutcome.RolledBack, async).ConfigureAwait(false);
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

    public void OnSavepoint(string name) => (_savepoints ??= []).Add((name, Mark(), FailedWork));

    /// <summary>The savepoint itself stays; later ones go.</summary>
    public void OnRolledBackTo(string name)
    {
        if (IndexOf(name) is >= 0 and var index)
        {
            Since(_savepoints![index].Mark).ForEach(static e => e.Undo());
            FailedWork = _savepoints[index].FailedWork;
            _savepoints.RemoveRange(index + 1, _savepoints.Count - index - 1);
        }
        else
        {
            Doom(new InvalidOperationException(
                $"It rolled back to savepoint '{name}', which Phased did not see being made, so it is unknown which events are undone. Use CreateSavepoint."));
        }
    }

    public void OnReleased(string name)
    {
        if (IndexOf(name) is >= 0 and var index)
        {
            _savepoints!.RemoveRange(index, _savepoints.Count - index);
        }
    }

    public override string ToString() => $"the transaction of {TypeNames.Of(_owner)}";

    // Names can repeat, and the latest counts. Only PostgreSQL tells upper case from lower.
    private int IndexOf(string name)
    {
        var comparison = Databases.IsPostgres(Connection) ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase;
        return _savepoints?.FindLastIndex(savepoint => string.Equals(savepoint.Name, name, comparison)) ?? -1;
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
