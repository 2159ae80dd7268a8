namespace Phased.Injection;

/// <summary>The building of one scoped instance. It knows which code is part of it, so that a wait for itself can be found.</summary>
internal sealed class Construction
{
    private static readonly AsyncLocal<Construction?> OfFlow = new();
    private static readonly List<Wait> Waits = [];

    // Most constructions stay on one thread, and need no async local.
    [ThreadStatic]
    private static Construction? _ofThread;

    private readonly Construction? _outer = Current;
    private readonly Construction? _outerOfThread = _ofThread;
    private readonly int _thread = Environment.CurrentManagedThreadId;

    private Construction(BeanContext? request) => Request = request;

    /// <summary>The request in which it takes place.</summary>
    public BeanContext? Request { get; }

    public bool IsOnThisThread => _thread == Environment.CurrentManagedThreadId;

    private static Construction? Current => _ofThread ?? OfFlow.Value;

    public static Construction Begin(BeanContext? request) => _ofThread = new Construction(request);

    /// <summary>Starts a task as part of the construction in progress, whichever threads it goes on in.</summary>
    public static ValueTask Include(Func<ValueTask> start)
    {
        var outer = OfFlow.Value;
        OfFlow.Value = Current;
        try
        {
            return start();
        }
        finally
        {
            OfFlow.Value = outer;
        }
    }

    public void End() => _ofThread = _outerOfThread;

    /// <summary>Notes that the calling code waits for this construction, until the result is disposed.</summary>
    public Wait NoteWait()
    {
        var wait = new Wait(Current, this);
        lock (Waits)
        {
            Waits.Add(wait);
        }

        return wait;
    }

    private bool IsPartOf(Construction other) => this == other || _outer?.IsPartOf(other) == true;

    /// <param name="waiter">The construction that the waiting code is part of.</param>
    /// <param name="awaited">What it waits for.</param>
    internal sealed class Wait(Construction? waiter, Construction awaited) : IDisposable
    {
        /// <summary>Whether the waiting code was started by the very construction that it waits for.</summary>
        public bool IsOfItsOwnTask => waiter?.IsPartOf(awaited) == true;

        /// <summary>Whether the awaited construction waits for this very code, directly or through others.</summary>
        public bool IsCircular()
        {
            lock (Waits)
            {
                return LeadsTo(this, visited: []);
            }
        }

        public void Dispose()
        {
            lock (Waits)
            {
                Waits.Remove(this);
            }
        }

        private bool HoldsUp(Construction construction) => waiter?.IsPartOf(construction) == true;

        private bool LeadsTo(Wait goal, HashSet<Wait> visited) =>
            Waits.Exists(next => next.HoldsUp(awaited) && (next == goal || (visited.Add(next) && next.LeadsTo(goal, visited))));
    }
}
