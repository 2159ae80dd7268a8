namespace Phased;

/// <summary>A unit of work in an async flow. A task that the work left running still has the frame when it is over.</summary>
/// <param name="parent">The one around it.</param>
/// <param name="suspended">Null unless it hides the transactions around it; then, those.</param>
internal sealed class WorkFrame(WorkFrame? parent, EventTransaction[]? suspended)
{
    private readonly WorkFrame? _parent = SkipEnded(parent);
    private readonly EventTransaction[]? _suspended = suspended;
    private volatile IServiceProvider? _scope;
    private volatile EventTransaction? _transaction;
    private volatile bool _hasJoined;

    // A frame has no scope before it begins, either.
    private volatile bool _hasEnded;

    public IServiceProvider? LiveScope => Frames().FirstOrDefault()?._scope;

    /// <summary>The innermost frame that keeps a transaction open, or has suspended one.</summary>
    public WorkFrame? Holder => Frames().FirstOrDefault(frame => frame._transaction is not null || frame._suspended is [_, ..]);

    /// <param name="scope">The scope that the work is given.</param>
    /// <param name="transaction">The transaction that it has begun, if any.</param>
    public WorkFrame Begin(IServiceProvider scope, EventTransaction? transaction)
    {
        _transaction = transaction;
        _scope = scope;
        return this;
    }

    /// <summary>Like <see cref="Begin"/>, for a transaction that somebody else will save and commit.</summary>
    public void Join(IServiceProvider scope, EventTransaction transaction)
    {
        _hasJoined = true;
        Begin(scope, transaction);
    }

    public void End()
    {
        _hasEnded = true;
        _scope = null;
        _transaction = null;
    }

    /// <summary>Whether this is the given frame, or was made inside it.</summary>
    public bool IsWithin(WorkFrame other) => Frames().Contains(other);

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
    public IEnumerable<EventTransaction> Held() => Frames()
        .Select(frame => frame._transaction)
        .OfType<EventTransaction>()
        .Concat(Suspended())
        .Where(transaction => transaction.Outcome == TransactionOutcome.Pending);

    /// <summary>Whether the unit that began this transaction works in this scope, and so will save it.</summary>
    public bool Saves(EventTransaction joined, IServiceProvider scope) =>
        Frames().Any(frame => frame._transaction == joined && frame._scope == scope && !frame._hasJoined);

    /// <summary>A flow that begins one transaction after another keeps its latest frame, which must not hold on to all the others.</summary>
    private static WorkFrame? SkipEnded(WorkFrame? frame)
    {
        while (frame is { _hasEnded: true })
        {
            frame = frame._parent;
        }

        return frame;
    }

    private IEnumerable<WorkFrame> Frames()
    {
        for (var frame = this; frame is not null; frame = frame._parent)
        {
            if (frame._scope is not null)
            {
                yield return frame;
            }
        }
    }
}
