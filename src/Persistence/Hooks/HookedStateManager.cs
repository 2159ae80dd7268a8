using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// EF's change tracker, which is also what saves. No interceptor can stand around a save, hold it in a transaction
/// inside the execution strategy, and tell when changes are discarded; a subclass of this can.
/// </summary>
internal sealed class HookedStateManager : StateManager
{
    private readonly ContextSession _session;
    private int _notifications;
    private bool _isAcceptingAll;
    private bool _hidesUnaccepted;

    public HookedStateManager(StateManagerDependencies dependencies, ContextSession session)
        : base(dependencies)
    {
        _session = session;
        session.OnUsed();
    }

    public IEnumerable<InternalEntityEntry> Changed => GetEntriesForState(added: true, modified: true, deleted: true);

    /// <summary>The changes, without those that a save has written and not accepted.</summary>
    public IEnumerable<InternalEntityEntry> Unwritten => WithoutUnaccepted(Changed);

    /// <summary>Whether EF is writing without Phased, so that a transaction which it begins is its own business.</summary>
    public bool IsSavingPlainly { get; private set; }

    /// <summary>Whether <see cref="Detect"/> would find every change. It must not be called from within EF's own notifications.</summary>
    public bool CanDetect => _notifications == 0 && Context.ChangeTracker.AutoDetectChangesEnabled;

    public static void Detach(IEnumerable<InternalEntityEntry> entries) => entries.ToList().ForEach(static entry => entry.SetEntityState(EntityState.Detached));

    public override int SaveChanges(bool acceptAllChangesOnSuccess) => SaveAsync(acceptAllChangesOnSuccess, async: false, default).Finish();

    public override Task<int> SaveChangesAsync(bool acceptAllChangesOnSuccess, CancellationToken cancellationToken = default) =>
        SaveAsync(acceptAllChangesOnSuccess, async: true, cancellationToken).AsTask();

    /// <summary>EF's own save.</summary>
    public async ValueTask<int> WriteAsync(bool accept, bool async, CancellationToken cancellationToken)
    {
        if (!accept && _session.IsInTransaction)
        {
            _session.Changes.Tracked.Follow();
        }

        var written = async ? await base.SaveChangesAsync(accept, cancellationToken).ConfigureAwait(false) : base.SaveChanges(accept);
        if (!accept)
        {
            _session.ChangesIfAny?.Tracked.OnWrittenUnaccepted();
        }

        OnWritten();
        return written;
    }

    /// <summary>Accepts written changes as a save would.</summary>
    public void Accept(IEnumerable<InternalEntityEntry> written)
    {
        SavingChanges = true;
        try
        {
            foreach (var entry in written.ToList())
            {
                entry.AcceptChanges();
            }
        }
        finally
        {
            SavingChanges = false;
        }
    }

    /// <summary>In a transaction this is how a bulk library says that it has written the changes. Outside one, no commit is seen.</summary>
    public override void AcceptAllChanges()
    {
        _isAcceptingAll = true;
        try
        {
            base.AcceptAllChanges();
        }
        finally
        {
            _isAcceptingAll = false;
        }

        if (_session.IsInTransaction)
        {
            OnWritten();
        }
    }

    public void Detect()
    {
        if (Context.ChangeTracker.AutoDetectChangesEnabled)
        {
            Context.ChangeTracker.DetectChanges();
        }
    }

    /// <summary>The entry under which this context tracks the entity of a change, which may have been made in another.</summary>
    public IUpdateEntry? Find(Change change) =>
        change is { State: ChangeState.Pending, Entry: InternalEntityEntry own } && own.StateManager == this
            ? own
            : TryGetEntry(change.Entity, change.Entry.EntityType, throwOnTypeMismatch: false) ?? TryGetEntry(change.Entity, throwOnNonUniqueness: false);

    /// <summary>Whether a save would write or fire anything new.</summary>
    public bool NeedsSave()
    {
        var hasChanges = Context.ChangeTracker.HasChanges();
        _session.ChangesIfAny?.Tracked.FindEdits();
        return (hasChanges && Unwritten.Any()) || _session.WaitingIfAny is { IsEmpty: false } || _session.EntityEvents?.Collect() == true;
    }

    /// <summary>What Phased and the observers save at a commit leaves alone the changes that the application has not had accepted.</summary>
    public override IList<IUpdateEntry> GetEntriesToSave(bool cascadeChanges)
    {
        _hidesUnaccepted = _session.Enrolment is { IsEnding: true };
        try
        {
            return base.GetEntriesToSave(cascadeChanges);
        }
        finally
        {
            _hidesUnaccepted = false;
        }
    }

    public override IEnumerable<InternalEntityEntry> GetEntriesForState(
        bool added = false, bool modified = false, bool deleted = false, bool unchanged = false, bool returnDeletedSharedIdentity = false)
    {
        var entries = base.GetEntriesForState(added, modified, deleted, unchanged, returnDeletedSharedIdentity);
        return _hidesUnaccepted ? WithoutUnaccepted(entries) : entries;
    }

    public override void OnTracked(InternalEntityEntry internalEntityEntry, bool fromQuery)
    {
        if (fromQuery)
        {
            _session.OnLoaded();
        }
        else
        {
            Note(internalEntityEntry, EntityState.Detached);
        }

        _notifications++;
        try
        {
            base.OnTracked(internalEntityEntry, fromQuery);
        }
        finally
        {
            _notifications--;
        }
    }

    public override void OnStateChanged(InternalEntityEntry internalEntityEntry, EntityState oldState)
    {
        Note(internalEntityEntry, oldState);
        _notifications++;
        try
        {
            base.OnStateChanged(internalEntityEntry, oldState);
        }
        finally
        {
            _notifications--;
        }
    }

    /// <summary>EF calls it when the tracker is cleared, and with <paramref name="resetting"/> when the context is disposed or pooled.</summary>
    public override void Unsubscribe(bool resetting)
    {
        if (resetting)
        {
            _session.Enrolment?.OnLeaving(_session);
        }

        _session.OnClearing();
        base.Unsubscribe(resetting);
    }

    private IEnumerable<InternalEntityEntry> WithoutUnaccepted(IEnumerable<InternalEntityEntry> entries) =>
        _session.ChangesIfAny is { } changes ? entries.Where(entry => !changes.Tracked.IsUnaccepted(entry)) : entries;

    private void Note(InternalEntityEntry entry, EntityState oldState)
    {
        if (entry.EntityState is EntityState.Added or EntityState.Modified or EntityState.Deleted)
        {
            _session.OnUsed();
            _session.ChangesIfAny?.Tracked.OnChanged(entry);
            return;
        }

        if (SavingChanges || (_isAcceptingAll && _session.IsInTransaction))
        {
            _session.ChangesIfAny?.Tracked.OnAccepted(entry);
            return;
        }

        _session.ChangesIfAny?.Tracked.OnDiscarded(entry, oldState);
        var isReverted = oldState is EntityState.Modified or EntityState.Deleted && entry.EntityState == EntityState.Unchanged;
        if (isReverted && !_isAcceptingAll && !_session.IsIntercepting && entry.Entity is IRaisesEvents entity)
        {
            _session.EntityEvents?.OnReverted(entry, entity, oldState);
        }
    }

    private void OnWritten()
    {
        if (_session.ChangesIfAny?.OnSaved() is { } written)
        {
            _session.Enrolment?.OnWritten(_session, written);
        }
    }

    private ValueTask<int> SaveAsync(bool accept, bool async, CancellationToken cancellationToken)
    {
        var hasEvents = _session.EntityEvents?.Collect() == true || _session.WaitingIfAny is { IsEmpty: false } || _session.PostponedInterceptors is not null;
        return _session.FindTransaction() is { } transaction ? new JoinedSave(_session, accept, async, cancellationToken).RunAsync(transaction)
            : hasEvents ? new BareSave(_session, accept, async, cancellationToken).RunAsync()
            : SavePlainlyAsync(accept, async, cancellationToken);
    }

    private async ValueTask<int> SavePlainlyAsync(bool accept, bool async, CancellationToken cancellationToken)
    {
        using var saving = FlowContexts.EnterSave(_session);
        int written;
        IsSavingPlainly = true;
        try
        {
            written = await WriteAsync(accept, async, cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            IsSavingPlainly = false;
        }

        await BareSave.CommitLatecomersAsync(_session, async, cancellationToken).ConfigureAwait(false);
        return written;
    }
}
