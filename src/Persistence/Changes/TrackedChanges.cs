using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// Follows each unsaved change of one context, from the first event that needs it until the change is saved or discarded.
/// </summary>
internal sealed class TrackedChanges(HookedContext context)
{
    private readonly Dictionary<IUpdateEntry, Change> _tracked = [];
    private readonly DiscardedChanges _discarded = new();
    private readonly ExpectedChanges _expected = new();

    // The changes of the write that is in progress.
    private List<Change> _written = [];
    private bool _isFollowing;

    /// <summary>Called with each change of the application's that is new or has been edited.</summary>
    public event Action<Change>? Changed;

    public bool HasFailedSave { get; private set; }

    public IEnumerable<Change> Pending => _tracked.Values.Where(static change => change.State == ChangeState.Pending);

    /// <summary>The pending changes, with those that EF has yet to detect.</summary>
    public IEnumerable<Change> PendingOrExpected => Pending.Concat(_expected.All);

    /// <summary>The changes that are in the database, although the change tracker still has them.</summary>
    public IEnumerable<Change> Unaccepted => _tracked.Values.Where(static change => change.State == ChangeState.Written);

    public bool IsUnaccepted(IUpdateEntry entry) => Of(entry) is { State: ChangeState.Written };

    /// <summary>Returns null if the entity is not known to have changed.</summary>
    public Change? Of(IUpdateEntry entry) => _tracked.GetValueOrDefault(entry);

    public void Follow()
    {
        if (_isFollowing)
        {
            return;
        }

        _isFollowing = true;
        foreach (var entry in context.Tracker.Changed.Where(WritesAnything))
        {
            Begin(new Change(entry) { IsSideEffect = context.Tracker.IsCascaded(entry) });
        }
    }

    /// <summary>Finds the changes that EF has not detected yet, without touching the change tracker.</summary>
    public void FindUndetected()
    {
        foreach (var entry in context.Tracker.Entries)
        {
            if (!_tracked.ContainsKey(entry) && UndetectedEdits.HasEditedValues(entry))
            {
                Begin(new Change(entry));
            }

            foreach (var relative in UndetectedEdits.FindRelatives(entry))
            {
                if (_expected.Add(relative, entry) is { } expected)
                {
                    Changed?.Invoke(expected);
                }
            }
        }
    }

    /// <summary>EF tells of an entity's first edit only, so further ones are found by comparing.</summary>
    public void FindEdits()
    {
        foreach (var change in _tracked.Values.Where(static change => change.IsEdited).ToList())
        {
            if (change.State == ChangeState.Written)
            {
                End(change);
                Begin(new Change(change.Entry) { RepeatsWrite = true });
            }
            else if (change.IsOverwritten)
            {
                Discard(change);
                Begin(new Change(change.Entry));
            }
            else if (change.HasValues)
            {
                Changed?.Invoke(change);
            }

            _tracked[change.Entry].OnEdited();
        }
    }

    /// <summary>EF has detected all. Finds the last edits, and the changes that go on with discarded ones.</summary>
    public void Settle()
    {
        var unknown = context.Tracker.Changed.Where(entry => _isFollowing && !_tracked.ContainsKey(entry));
        foreach (var entry in unknown.Where(WritesAnything))
        {
            Begin(new Change(entry));
        }

        FindEdits();
        if (_discarded.IsEmpty)
        {
            return;
        }

        foreach (var change in Pending)
        {
            _discarded.Continue(change);
        }

        _discarded.ForgetUndeleted();
    }

    /// <summary>An entity has become changed, or has gone from one kind of change to another.</summary>
    public void OnChanged(IUpdateEntry entry, EntityState oldState)
    {
        if (!_isFollowing)
        {
            return;
        }

        var tracker = context.Tracker;
        var isSideEffect = tracker.IsCascading || (tracker.IsIntercepting && entry.EntityState == EntityState.Added);
        var known = Of(entry);
        if (known is { State: ChangeState.Pending })
        {
            // It is no news that EF has detected what was found before.
            var isNews = known.IsEdited || (oldState, entry.EntityState) is not (EntityState.Unchanged, EntityState.Modified);
            known.OnEdited();
            if (isNews && !isSideEffect)
            {
                Changed?.Invoke(known);
            }
        }
        else if (WritesAnything(entry))
        {
            known?.OnUntracked();
            Begin(new Change(entry) { RepeatsWrite = known is not null, IsSideEffect = isSideEffect });
        }
    }

    /// <summary>An entity's change has left the change tracker as one that is stored.</summary>
    public void OnAccepted(IUpdateEntry entry)
    {
        if (Of(entry) is not { } change)
        {
            return;
        }

        End(change);
        if (change.State == ChangeState.Pending)
        {
            _written.Add(change);
        }
    }

    /// <summary>An entity has left the change tracker, or its change has, unsaved.</summary>
    public void OnDiscarded(IUpdateEntry entry, EntityState oldState)
    {
        if (entry.EntityState == EntityState.Detached)
        {
            _expected.OnDetached(entry);
        }

        if (Of(entry) is not { } change)
        {
            return;
        }

        var isPending = change.State == ChangeState.Pending;
        if (isPending && oldState == EntityState.Added && entry.EntityType.IsOwned() && !context.Tracker.IsCascading)
        {
            End(change);
            _expected.AddReplaced(change);
            return;
        }

        var isUndeleted = isPending && oldState == EntityState.Deleted && entry.EntityState == EntityState.Unchanged;
        Discard(change);
        if (isUndeleted && context.Tracker.IsIntercepting)
        {
            _discarded.AddUndeletedByInterceptor(change);
        }
        else if (isUndeleted && !change.WasTried)
        {
            _discarded.AddUndeleted(change);
        }
    }

    public void OnCleared()
    {
        _tracked.Values.ToList().ForEach(Discard);
        _expected.TakeAll().ForEach(static change => change.Discard());
        _discarded.ForgetUndeleted();
    }

    /// <summary>A write has succeeded. Returns the changes that it held, and those that further edits had made void.</summary>
    public List<Change> TakeWritten()
    {
        foreach (var change in Pending.Where(static change => change.Entry.EntityState == EntityState.Unchanged).ToList())
        {
            OnAccepted(change.Entry);
        }

        _written.AddRange(_expected.TakeAll());
        var written = _written;
        written.ForEach(static change => change.OnWritten());
        _written = [];
        _isFollowing = _tracked.Count > 0;
        HasFailedSave = false;
        return written;
    }

    /// <summary>A write has succeeded, and has left its changes in the change tracker.</summary>
    public void OnWrittenUnaccepted()
    {
        // EF may have marked more entries as it wrote, because they share a row with these.
        foreach (var entry in context.Tracker.Changed.Where(_ => _isFollowing))
        {
            _tracked.TryAdd(entry, new Change(entry));
        }

        foreach (var change in Pending.Where(static change => change.Entry.EntityState != EntityState.Unchanged))
        {
            // The database has generated values, which are no edits.
            change.CopyValues();
            _written.Add(change);
        }
    }

    public void OnSaveFailed()
    {
        HasFailedSave = true;
        foreach (var change in Pending)
        {
            change.OnSaveFailed();
        }
    }

    /// <summary>A rollback to a savepoint has taken back a change, and the transaction goes on.</summary>
    public void OnRolledBackToSavepoint(Change change)
    {
        if (change is { State: ChangeState.Discarded, IsAnnounced: true, IsForgotten: false })
        {
            _discarded.AddInTransaction(change);
            Follow();
        }
    }

    /// <summary>What has been discarded so far is so for good.</summary>
    public void ForgetDiscarded() => _discarded.Clear();

    /// <summary>A save marks an owned value as modified only because it shares its owner's row, and a failed one leaves it so.</summary>
    private static bool WritesAnything(IUpdateEntry entry) =>
        entry.EntityState != EntityState.Modified
        || entry.EntityType.GetFlattenedProperties().Any(entry.IsModified)
        || UndetectedEdits.HasComplexCollections(entry);

    private void Begin(Change change)
    {
        _tracked[change.Entry] = change;
        if (!_expected.Fulfil(change) && !change.IsSideEffect)
        {
            Changed?.Invoke(change);
        }
    }

    private void End(Change change)
    {
        _tracked.Remove(change.Entry);
        change.OnUntracked();
    }

    /// <summary>A change that is already written stays so, whatever becomes of it in the change tracker.</summary>
    private void Discard(Change change)
    {
        End(change);
        if (change.State != ChangeState.Pending)
        {
            return;
        }

        change.Discard();
        if (change.IsAnnounced && context.IsInTransaction)
        {
            _discarded.AddInTransaction(change);
        }
    }
}
