namespace Phased;

/// <summary>The changes that contexts have written in one transaction, which its rollback takes back.</summary>
internal sealed class WriteLog
{
    private readonly List<Write> _writes = [];

    public int Count => _writes.Count;

    public void Add(ContextReference writer, IEnumerable<Change> changes) =>
        Append(changes.Select(change => new Write(writer, change, IsCertain: true)));

    public void AddUncertain(ContextReference writer, IEnumerable<Change> changes) =>
        Append(changes.Select(change => new Write(writer, change, IsCertain: false)));

    /// <summary>Refuses a commit that may or may not hold a change whose events are about to fail.</summary>
    public void ThrowIfUncertain()
    {
        var uncertain = Since(0).Where(static write => !write.IsCertain && write.Change.IsAnnounced);
        if (uncertain.FirstOrDefault(static write => write.Change.State == ChangeState.Discarded) is { } unknown)
        {
            throw new InvalidOperationException(
                $"The transaction was rolled back: a save of {unknown.Writer.Context.Name} failed half way, with no " +
                "savepoint to go back to. A change that was then discarded may be stored all the same, so no outcome " +
                "of its events would be true. Do the work again in a new transaction, or use " +
                "Database.BeginTransaction, in which EF makes savepoints.");
        }
    }

    public void RollBack() => Since(0).ForEach(static write => write.Change.OnRolledBack());

    public void RollBackToSavepoint(int mark)
    {
        foreach (var (writer, change, _) in Since(mark))
        {
            change.OnRolledBack();
            if (!writer.IsGone)
            {
                writer.Context.Changes.Tracked.OnRolledBackToSavepoint(change);
            }
        }

        RemoveSince(mark);
    }

    public void Clear() => RemoveSince(0);

    private void Append(IEnumerable<Write> writes)
    {
        lock (_writes)
        {
            _writes.AddRange(writes);
        }
    }

    private List<Write> Since(int mark)
    {
        lock (_writes)
        {
            return _writes[mark..];
        }
    }

    private void RemoveSince(int mark)
    {
        lock (_writes)
        {
            _writes.RemoveRange(mark, _writes.Count - mark);
        }
    }

    private sealed record Write(ContextReference Writer, Change Change, bool IsCertain);
}
