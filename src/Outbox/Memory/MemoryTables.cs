namespace Phased.Outbox;

/// <summary>An outbox, its inbox and its journal in memory. Use the collections only inside <see cref="Enter"/>.</summary>
internal sealed class MemoryTables
{
    private readonly Lock _gate = new();
    private readonly List<(EventTransaction Transaction, Action Change)> _uncommitted = [];

    public Dictionary<Guid, MemoryRow> Rows { get; } = [];

    public List<MemoryRow> Journal { get; } = [];

    public Dictionary<Guid, InboxRecord> Inbox { get; } = [];

    public long LastSeq { get; set; }

    /// <summary>Takes the lock, and first makes the changes of the transactions that have committed meanwhile.</summary>
    public Lock.Scope Enter()
    {
        var scope = _gate.EnterScope();
        var ended = _uncommitted.Select(static one => one.Transaction)
            .Where(static one => one.Outcome != TransactionOutcome.Pending).ToHashSet();
        var committed = _uncommitted.FindAll(
            one => ended.Contains(one.Transaction) && one.Transaction.Outcome == TransactionOutcome.Committed);
        _uncommitted.RemoveAll(one => ended.Contains(one.Transaction));
        committed.ForEach(static one => one.Change());
        return scope;
    }

    /// <summary>
    /// Makes a change at once, or as part of a transaction: for all to see from its commit on, and never if it rolls back.
    /// </summary>
    public void Change(EventTransaction? transaction, Action change)
    {
        lock (_gate)
        {
            if (transaction is not null)
            {
                _uncommitted.Add((transaction, change));
                return;
            }
        }

        using (Enter())
        {
            change();
        }
    }

    public void Clear()
    {
        using (Enter())
        {
            Rows.Clear();
            Journal.Clear();
            Inbox.Clear();
        }
    }
}
