namespace Phased;

/// <summary>The changes that contexts have written in one transaction, which its rollback takes back.</summary>
internal sealed class WriteLog
{
    private readonly List<Write> _writes = [];

    public int Count => _writes.Count;

    public void Add(NamedContext context, IEnumerable<Change> changes) => Append(changes.Select(change => new Write(context, change, IsCertain: true)));

    public void AddUncertain(NamedContext context, IEnumerable<Change> changes) => Append(changes.Select(change => new Write(context, change, IsCertain: false)));

    /// <summary>Refuses a commit that may or may not hold a change whose events are about to fail.</summary>
    public void ThrowIfUncertain()
    {
        if (Since(0).Find(static write => write is { IsCertain: false, Change: { State: ChangeState.Discarded, IsAnnounced: true } }) is { } unknown)
        {
            throw new InvalidOperationException(
                $"The transaction was rolled back: a save of {unknown.Context.Session.Registration.Name} failed half way, with no savepoint to go back to. " +
                "A change that was then discarded may be stored all the same, so no outcome of its events " +
                "would be true. Do the work again in a new transaction, or use Database.BeginTransaction, in which EF makes savepoints.");
        }
    }

    public void RollBack() => Since(0).ForEach(static write => write.Change.OnRolledBack());

    public void RollBackToSavepoint(int mark)
    {
        foreach (var (context, change, _) in Since(mark))
        {
            change.OnRolledBack();
            if (!context.IsGone)
            {
                context.Session.Changes.Tracked.OnRolledBackToSavepoint(change);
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

    private sealed record Write(NamedContext Context, Change Change, bool IsCertain);
}
