using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>Follows each unsaved change of one context, from the first event that needs it until the change is saved or discarded.</summary>
internal sealed class TrackedChanges(ContextSession session)
{
    private readonly Dictionary<IUpdateEntry, Change> _tracked = [];
    private readonly DiscardedChanges _discarded = new();

    // The changes of the write that is in progress.
    private List<Change> _written = [];
    private bool _isFollowing;

    /// <summary>Called with each change that is new or has been edited.</summary>
    public event Action<Change>? Changed;

    public bool HasFailedSave { get; private set; }

    public IEnumerable<Change> Pending => _tracked.Values.Where(static change => change.State == ChangeState.Pending);

    /// <summary>The changes that are in the database, although the change tracker still has them.</summary>
    public IEnumerable<Change> Unaccepted => _tracked.Values.Where(static change => change.State == ChangeState.Written);

    public bool IsUnaccepted(IUpdateEntry entry) => Of(entry) is { State: ChangeState.Written };

    /// <summary>Returns null if the entity is unchanged.</summary>
    public Change? Of(IUpdateEntry entry) => _tracked.GetValueOrDefault(entry);

    public void Follow()
    {
        if (_isFollowing)
        {
            return;
        }

        _isFollowing = true;
        foreach (var entry in session.Tracker.Changed)
        {
            Begin(new Change(entry));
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
            else
            {
                Changed?.Invoke(change);
            }

            _tracked[change.Entry].OnEdited();
        }
    }

    /// <summary>Finds the last edits, and the changes that go on with discarded ones.</summary>
    public void Settle()
    {
        FindEdits();
        if (!_discarded.IsEmpty)
        {
            foreach (var change in Pending)
            {
                _discarded.Continue(change);
            }

            _discarded.ForgetUndeleted();
        }
    }

    /// <summary>An entity has become changed, or has gone from one kind of change to another.</summary>
    public void OnChanged(IUpdateEntry entry)
    {
        if (!_isFollowing)
        {
            return;
        }

        if (Of(entry) is { State: ChangeState.Pending } pending)
        {
            pending.OnEdited();
            Changed?.Invoke(pending);
            return;
        }

        var written = Of(entry);
        written?.OnUntracked();
        Begin(new Change(entry) { RepeatsWrite = written is not null });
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

    /// <summary>An entity's change has left the change tracker unsaved.</summary>
    public void OnDiscarded(IUpdateEntry entry, EntityState oldState)
    {
        if (Of(entry) is not { } change)
        {
            return;
        }

        var isUndeleted = change.State == ChangeState.Pending && oldState == EntityState.Deleted && entry.EntityState == EntityState.Unchanged;
        Discard(change);
        if (isUndeleted && session.IsIntercepting)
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
        _discarded.ForgetUndeleted();
    }

    /// <summary>A write has succeeded. Returns the changes that it held.</summary>
    public List<Change> TakeWritten()
    {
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
        foreach (var change in Pending)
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
        if (change is { State: ChangeState.Discarded, IsAnnounced: true })
        {
            _discarded.AddInTransaction(change);
            Follow();
        }
    }

    /// <summary>What has been discarded so far is so for good.</summary>
    public void ForgetDiscarded() => _discarded.Clear();

    private void Begin(Change change)
    {
        _tracked[change.Entry] = change;
        Changed?.Invoke(change);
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
        if (change.IsAnnounced && session.IsInTransaction)
        {
            _discarded.AddInTransaction(change);
        }
    }
}
