namespace Phased;

/// <summary>How far a transaction had come when a savepoint was made.</summary>
/// <param name="Name">The savepoint's name.</param>
/// <param name="Events">The position of the next event.</param>
/// <param name="Participants">The position of each participant that had enlisted.</param>
/// <param name="FailedWork">The failed work that had doomed the transaction by then, if any.</param>
internal sealed record Savepoint(string Name, int Events, int[] Participants, Exception? FailedWork);

/// <summary>The savepoints of one transaction. Names can repeat, and the latest counts.</summary>
internal sealed class Savepoints(StringComparison names)
{
    private readonly List<Savepoint> _stack = [];

    public void Add(Savepoint savepoint) => _stack.Add(savepoint);

    /// <summary>Forgets the later savepoints, and returns this one. Returns null if there is none of that name.</summary>
    public Savepoint? RollBackTo(string name)
    {
        var index = IndexOf(name);
        if (index < 0)
        {
            return null;
        }

        ForgetFrom(index + 1);
        return _stack[index];
    }

    public void Release(string name)
    {
        if (IndexOf(name) is >= 0 and var index)
        {
            ForgetFrom(index);
        }
    }

    private int IndexOf(string name) => _stack.FindLastIndex(savepoint => string.Equals(savepoint.Name, name, names));

    private void ForgetFrom(int index) => _stack.RemoveRange(index, _stack.Count - index);
}
