namespace Phased;

/// <summary>The changes that one or more events announce.</summary>
internal sealed class ChangeGroup
{
    private readonly List<Change> _changes = [];
    private int _standing;

    public ChangeGroup()
    {
    }

    public ChangeGroup(IEnumerable<Change> changes)
    {
        foreach (var change in changes)
        {
            Add(change);
        }
    }

    /// <summary>Stands for a statement such as <c>ExecuteUpdate</c>, which only its transaction can take back.</summary>
    public static ChangeGroup Statement { get; } = new() { _standing = 1 };

    public IReadOnlyList<Change> Changes => _changes;

    /// <summary>Whether any of them is pending or written.</summary>
    public bool Stands => _standing > 0;

    public void Add(Change change)
    {
        _changes.Add(change);
        _standing++;
        change.JoinGroup(this);
    }

    public void OnAnnounced() => _changes.ForEach(static change => change.OnAnnounced());

    public void OnDiscarded() => _standing--;
}
