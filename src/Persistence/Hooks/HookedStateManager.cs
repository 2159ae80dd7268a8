using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// EF's change tracker, which is also what saves. No interceptor can stand around a save, hold it in a transaction
/// inside the execution strategy, and tell when changes are discarded; a subclass of this can.
/// </summary>
internal sealed class HookedStateManager : StateManager
{
    private readonly ContextSession _session;
    private bool _isAcceptingAll;
    private int _cascades;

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

    /// <summary>Whether EF is passing a deletion on to the entities that depend on it.</summary>
    public bool IsCascading => _cascades > 0;

    public static void Detach(IEnumerable<InternalEntityEntry> entries) => entries.ToList().ForEach(static entry => entry.SetEntityState(EntityState.Detached));

    public override int SaveChanges(bool acceptAllChangesOnSuccess) => SaveAsync(acceptAllChangesOnSuccess, Execution.Synchronous).Finish();

    public override Task<int> SaveChangesAsync(bool acceptAllChangesOnSuccess, CancellationToken cancellationToken = default) =>
        SaveAsync(acceptAllChangesOnSuccess, Execution.Asynchronous(cancellationToken)).AsTask();

    /// <summary>EF's own save.</summary>
    public async ValueTask<int> WriteAsync(bool accept, Execution execution)
    {
        if (!accept && _session.IsInTransaction)
        {
            _session.Changes.Tracked.Follow();
        }

        var written = execution.IsAsynchronous ? await base.SaveChangesAsync(accept, execution.CancellationToken).ConfigureAwait(false) : base.SaveChanges(accept);
        if (!accept)
        {
            lock (_session.Gate)
            {
                _session.ChangesIfAny?.Tracked.OnWrittenUnaccepted();
            }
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
        change.IsForgotten ? null
        : change is { State: ChangeState.Pending, Entry: InternalEntityEntry own } && own.StateManager == this
            ? own
            : TryGetEntry(change.Entity, change.Entry.EntityType, throwOnTypeMismatch: false) ?? TryGetEntry(change.Entity, throwOnNonUniqueness: false);

    /// <summary>Whether a save would write or fire anything new.</summary>
    public bool NeedsSave()
    {
        var hasChanges = Context.ChangeTracker.HasChanges();
        _session.ChangesIfAny?.Tracked.FindEdits();
        return (hasChanges && Unwritten.Any()) || _session.WaitingIfAny is { IsEmpty: false } || _session.EntityEvents?.Collect() == true;
    }

    /// <summary>Whether change detection would find anything. It only reads, so it does no harm beside another task's work.</summary>
    public bool MayHaveChanges()
    {
        try
        {
            return ChangedCount > 0 || (Context.ChangeTracker.AutoDetectChangesEnabled && Entries.Any(UndetectedEdits.HasAny));
        }
        catch (InvalidOperationException)
        {
            // That task is changing them at this moment.
            return true;
        }
    }

    /// <summary>The tracked entities that an entity's foreign keys lead to.</summary>
    public IEnumerable<IUpdateEntry> PrincipalsOf(IUpdateEntry entry) =>
        entry.EntityType.GetForeignKeys().Select(key => FindPrincipal((InternalEntityEntry)entry, key)).OfType<IUpdateEntry>();

    /// <summary>Whether a change looks like one that the deletion of another entity brought about.</summary>
    public bool IsCascaded(IUpdateEntry entry) =>
        entry.EntityState == EntityState.Deleted && PrincipalsOf(entry).Any(principal => principal != entry && principal.EntityState == EntityState.Deleted);

    public override void CascadeDelete(InternalEntityEntry entry, bool force, IEnumerable<IForeignKey>? foreignKeys = null)
    {
        _cascades++;
        try
        {
            base.CascadeDelete(entry, force, foreignKeys);
        }
        finally
        {
            _cascades--;
        }
    }

    /// <summary>
    /// At a commit, changes that the application has saved and not had accepted are hidden, so that neither the observers'
    /// saves nor their interceptors take them for new.
    /// </summary>
    public override IEnumerable<InternalEntityEntry> GetEntriesForState(
        bool added = false, bool modified = false, bool deleted = false, bool unchanged = false, bool returnDeletedSharedIdentity = false)
    {
        var entries = base.GetEntriesForState(added, modified, deleted, unchanged, returnDeletedSharedIdentity);
        return _session.Enrolment is { IsEnding: true } ? WithoutUnaccepted(entries) : entries;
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

        base.OnTracked(internalEntityEntry, fromQuery);
    }

    public override void OnStateChanged(InternalEntityEntry internalEntityEntry, EntityState oldState)
    {
        Note(internalEntityEntry, oldState);
        base.OnStateChanged(internalEntityEntry, oldState);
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
        var isChanged = entry.EntityState is EntityState.Added or EntityState.Modified or EntityState.Deleted;
        var isAccepted = SavingChanges || (_isAcceptingAll && _session.IsInTransaction);
        if (isChanged)
        {
            _session.OnUsed();
        }

        if (_session.ChangesIfAny?.Tracked is { } changes)
        {
            lock (_session.Gate)
            {
                if (isChanged)
                {
                    changes.OnChanged(entry, oldState);
                }
                else if (isAccepted)
                {
                    changes.OnAccepted(entry);
                }
                else
                {
                    changes.OnDiscarded(entry, oldState);
                }
            }
        }

        var isReverted = oldState is EntityState.Modified or EntityState.Deleted && entry.EntityState == EntityState.Unchanged;
        if (isReverted && !SavingChanges && !_isAcceptingAll && !_session.IsIntercepting && entry.Entity is IRaisesEvents entity)
        {
            _session.EntityEvents?.OnReverted(entry, entity, oldState);
        }
    }

    private void OnWritten()
    {
        _session.HasSaved = true;
        if (_session.ChangesIfAny is not { } changes)
        {
            return;
        }

        List<Change> written;
        lock (_session.Gate)
        {
            written = changes.OnSaved();
        }

        if (_session.Enrolment is { } enrolment)
        {
            changes.OnHeld(written);
            enrolment.OnWritten(_session, written);
        }
    }

    private ValueTask<int> SaveAsync(bool accept, Execution execution)
    {
        _session.EndSavingHandlers();
        var hasEvents = _session.EntityEvents?.Collect() == true || _session.WaitingIfAny is { IsEmpty: false } || _session.PostponedInterceptors is not null;
        return _session.FindTransaction() is { } transaction ? new JoinedSave(_session, accept, execution).RunAsync(transaction)
            : hasEvents ? new BareSave(_session, accept, execution).RunAsync()
            : SavePlainlyAsync(accept, execution);
    }

    private async ValueTask<int> SavePlainlyAsync(bool accept, Execution execution)
    {
        using var saving = FlowContexts.EnterSave(_session);
        int written;
        IsSavingPlainly = true;
        try
        {
            written = await WriteAsync(accept, execution).ConfigureAwait(false);
        }
        finally
        {
            IsSavingPlainly = false;
        }

        await BareSave.CommitLatecomersAsync(_session, execution).ConfigureAwait(false);
        return written;
    }
}
