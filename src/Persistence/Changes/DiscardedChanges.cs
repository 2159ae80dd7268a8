using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// The two cases in which a change only seems to be discarded, and goes on as another change of the same entity. Both
/// hold only if no event of its own announces that other change.
/// </summary>
internal sealed class DiscardedChanges
{
    private readonly Dictionary<IUpdateEntry, Undeleted> _undeleted = [];
    private readonly Dictionary<object, Change> _inTransaction = new(ReferenceEqualityComparer.Instance);

    public bool IsEmpty => _undeleted.Count == 0 && _inTransaction.Count == 0;

    /// <summary>A soft delete takes a deletion back, and updates the row instead.</summary>
    public void AddUndeleted(Change deletion) => _undeleted[deletion.Entry] = new Undeleted(deletion, IsByInterceptor: false);

    /// <summary>What an interceptor of the save makes of a deletion is that deletion, whatever events it adds.</summary>
    public void AddUndeletedByInterceptor(Change deletion) =>
        _undeleted[deletion.Entry] = new Undeleted(deletion, IsByInterceptor: true);

    /// <summary>Work in a transaction may fire once, and make its change again after a conflict or a rollback to a savepoint.</summary>
    public void AddInTransaction(Change change) => _inTransaction[change.Entity] = change;

    /// <summary>Lets a pending change stand in for the discarded one that it goes on with, if there is one.</summary>
    public void Continue(Change pending)
    {
        if (_undeleted.Remove(pending.Entry, out var undeleted)
            && pending.Entry.EntityState == EntityState.Modified
            && (undeleted.IsByInterceptor || !pending.IsAnnounced))
        {
            pending.Continue(undeleted.Deletion);
        }
        else if (_inTransaction.Remove(pending.Entity, out var earlier)
            && !pending.IsAnnounced
            && earlier.IsWrittenBy(pending.Entry))
        {
            pending.Continue(earlier);
        }
    }

    /// <summary>A deletion that has not become an update by the time of a save never does.</summary>
    public void ForgetUndeleted() => _undeleted.Clear();

    public void Clear()
    {
        _undeleted.Clear();
        _inTransaction.Clear();
    }

    private readonly record struct Undeleted(Change Deletion, bool IsByInterceptor);
}
