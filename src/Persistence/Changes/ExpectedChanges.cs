using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// Stand-ins for changes that EF does not track at the moment: that of a child which was put into a collection and is not
/// detected yet, or that of an owned value which another has replaced.
/// </summary>
internal sealed class ExpectedChanges
{
    private readonly Dictionary<object, Change> _byEntity = new(ReferenceEqualityComparer.Instance);

    public IEnumerable<Change> All => _byEntity.Values;

    /// <summary>Returns null if the entity's change is expected already.</summary>
    /// <param name="entity">What will change.</param>
    /// <param name="holder">The entry whose navigation shows that.</param>
    public Change? Add(object entity, IUpdateEntry holder)
    {
        if (_byEntity.ContainsKey(entity))
        {
            return null;
        }

        return _byEntity[entity] = new Change(holder);
    }

    /// <summary>An owned value that is replaced has been edited further, though EF detaches it.</summary>
    public void AddReplaced(Change change) => _byEntity[new object()] = change;

    /// <summary>Lets a real change take over from its stand-in. Returns whether a fire has announced that.</summary>
    public bool Fulfil(Change real)
    {
        if (_byEntity.Count == 0 || !_byEntity.Remove(real.Entity, out var standIn))
        {
            return false;
        }

        real.Continue(standIn);
        standIn.Discard();
        return standIn.IsAnnounced;
    }

    /// <summary>An entry that is no longer tracked leads EF to nothing.</summary>
    public void OnDetached(IUpdateEntry holder)
    {
        if (_byEntity.Count == 0)
        {
            return;
        }

        foreach (var (entity, standIn) in _byEntity.Where(expected => expected.Value.Entry == holder).ToList())
        {
            _byEntity.Remove(entity);
            standIn.Discard();
        }
    }

    public List<Change> TakeAll()
    {
        List<Change> all = [.. _byEntity.Values];
        _byEntity.Clear();
        all.ForEach(static change => change.OnUntracked());
        return all;
    }
}
