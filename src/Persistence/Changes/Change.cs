using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

internal enum ChangeState
{
    /// <summary>The next save would write it.</summary>
    Pending,

    /// <summary>It is in the database, though perhaps not committed.</summary>
    Written,

    /// <summary>It was reloaded, detached, cleared or rolled back. That is final.</summary>
    Discarded,
}

/// <summary>The insert, update or deletion of one entity, with all later edits on top of it, until it is saved or discarded.</summary>
internal sealed class Change(IUpdateEntry tracked)
{
    private readonly List<ChangeGroup> _groups = [];
    private IUpdateEntry? _entry = tracked;
    private EntityValues? _values;

    public IUpdateEntry Entry => _entry ?? throw new InvalidOperationException("The change has let go of its entity.");

    /// <summary>Whether it has let go of its entity, and is only there to be rolled back.</summary>
    public bool IsForgotten => _entry is null;

    /// <summary>Whether a cascade or an interceptor made it, so that no fire is about it.</summary>
    public bool IsSideEffect { get; init; }

    /// <summary>Whether an entity's event may be fired anew for it.</summary>
    public bool IsRaisedFor { get; private set; }

    public bool HasValues => _values is not null;

    public bool IsOnlyStamped => _values is { IsOnlyStamped: true };

    public object Entity => Entry.ToEntityEntry().Entity;

    public ChangeState State { get; private set; }

    /// <summary>Whether the change tracker still has it, as it does after <c>SaveChanges(acceptAllChangesOnSuccess: false)</c>.</summary>
    public bool IsTracked { get; private set; } = true;

    /// <summary>Whether a fire or an entity's event is about it.</summary>
    public bool IsAnnounced { get; private set; }

    /// <summary>Whether a save has failed to store it.</summary>
    public bool WasTried { get; private set; }

    /// <summary>Whether it has not been edited in substance since a save failed to store it.</summary>
    public bool IsAsTried { get; private set; }

    /// <summary>Whether it is an edit on top of a change that was written but not accepted, which a save would write again.</summary>
    public bool RepeatsWrite { get; init; }

    /// <summary>Whether the entity holds other values than when they were last copied.</summary>
    public bool IsEdited => _values?.DifferFrom(Entry) != false;

    /// <summary>Whether a failed update has since been given up for what the database holds.</summary>
    public bool IsOverwritten => WasTried && _values?.WereOverwrittenIn(Entry) == true;

    public bool WasAcceptedAndRolledBack { get; private set; }

    /// <summary>Whether the entity looks as if this change were stored.</summary>
    public bool IsTakenForStored =>
        Entry.EntityState is EntityState.Unchanged or EntityState.Modified && _values?.AreTakenForStoredIn(Entry) == true;

    /// <summary>Whether saving an entry would make this very change, or one just like it.</summary>
    public bool IsWrittenBy(IUpdateEntry other) =>
        (State == ChangeState.Pending && other == Entry) || _values?.AreWrittenBy(other) == true;

    public void CopyValues() => _values = new EntityValues(Entry);

    public void JoinGroup(ChangeGroup group) => _groups.Add(group);

    /// <summary>Stands in for a discarded change, for the events that were about that.</summary>
    public void Continue(Change discarded)
    {
        IsAnnounced |= discarded.IsAnnounced;
        IsRaisedFor |= discarded.IsRaisedFor;
        discarded._groups.ForEach(group => group.Add(this));
    }

    public void OnAnnounced() => IsAnnounced = true;

    public void OnRaisedFor() => IsRaisedFor = true;

    /// <summary>A long transaction that clears its change tracker after each save must not keep all that it wrote.</summary>
    public void Forget()
    {
        if (!IsRaisedFor)
        {
            _entry = null;
            _values = null;
        }
    }

    public void OnEdited()
    {
        IsAsTried &= _values?.DifferInSubstanceFrom(Entry) == false;
        CopyValues();
    }

    public void OnSaveFailed()
    {
        WasTried = true;
        IsAsTried = true;
    }

    public void OnWritten() => State = ChangeState.Written;

    public void OnUntracked() => IsTracked = false;

    /// <summary>EF takes an accepted change for stored, so only one that it still tracks can be saved again.</summary>
    public void OnRolledBack()
    {
        if (IsTracked)
        {
            State = ChangeState.Pending;
            OnSaveFailed();
        }
        else
        {
            WasAcceptedAndRolledBack |= State == ChangeState.Written;
            Discard();
        }
    }

    public void Discard()
    {
        if (State != ChangeState.Discarded)
        {
            State = ChangeState.Discarded;
            _groups.ForEach(static group => group.OnDiscarded());
        }
    }
}
