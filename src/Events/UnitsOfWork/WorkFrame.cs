namespace Phased;

/// <summary>A unit of work in progress in an async flow.</summary>
/// <param name="parent">The one around it.</param>
/// <param name="scope">The scope that the work was given.</param>
/// <param name="transaction">The transaction that it began, if any.</param>
/// <param name="suspended">Null unless it hides the transactions around it; then, those.</param>
internal sealed class WorkFrame(WorkFrame? parent, IServiceProvider scope, EventTransaction? transaction, EventTransaction[]? suspended)
{
    private readonly WorkFrame? _parent = parent;
    private readonly IServiceProvider _scope = scope;
    private readonly EventTransaction? _transaction = transaction;
    private readonly EventTransaction[]? _suspended = suspended;

    /// <summary>A task that the work left running still has this frame, and must not be taken for part of it.</summary>
    public bool IsOver { get; set; }

    public IServiceProvider? LiveScope => Frames().FirstOrDefault()?._scope;

    /// <summary>The database transactions of this and the enclosing units, as far out as one that suspends the rest.</summary>
    public IEnumerable<EventTransaction> Transactions()
    {
        foreach (var frame in Frames())
        {
            if (frame._transaction is LocalTransaction { Outcome: TransactionOutcome.Pending } local)
            {
                yield return local;
            }

            if (frame._suspended is not null)
            {
                yield break;
            }
        }
    }

    public IEnumerable<EventTransaction> Suspended() => Frames().SelectMany(frame => frame._suspended ?? []);

    /// <summary>The transactions that this flow keeps open, suspended ones too.</summary>
    public IEnumerable<EventTransaction> Held() =>
        Frames().Select(frame => frame._transaction).OfType<EventTransaction>().Concat(Suspended()).Where(t => t.Outcome == TransactionOutcome.Pending);

    public bool HoldsTransaction() => Held().Any();

    /// <summary>Whether the unit that began this transaction works in this scope, and so will save it.</summary>
    public bool Saves(EventTransaction joined, IServiceProvider services) => Frames().Any(frame => frame._transaction == joined && frame._scope == services);

    private IEnumerable<WorkFrame> Frames()
    {
        for (var frame = this; frame is not null; frame = frame._parent)
        {
            if (!frame.IsOver)
            {
                yield return frame;
            }
        }
    }
}
