using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>The observers of one runtime type and set of qualifiers, in order, with all that a fire needs to know about them.</summary>
internal sealed class Plan
{
    private readonly bool _canBeDirect;
    private readonly Telemetry _telemetry;
    private volatile Topic[] _topics = [];
    private bool _isPlain;
    private bool _suspends;
    private object? _valueCalls;

    /// <param name="bus">The bus.</param>
    /// <param name="eventType">The runtime type.</param>
    /// <param name="observers">The matching observers, in the order of <see cref="BoundObserver.Order"/>.</param>
    public Plan(Bus bus, Type eventType, BoundObserver[] observers)
    {
        Bus = bus;
        EventType = eventType;
        _telemetry = bus.Telemetry;
        Durable = [.. observers.Where(o => o.Definition.IsDurable)];
        var local = observers.Where(o => o.IsEnabled && !o.Definition.IsDurable).ToList();
        InProgress = [.. local.Where(o => o.Definition.Phase == TransactionPhase.InProgress)];
        BeforeCompletion = [.. local.Where(o => o.Definition.Phase == TransactionPhase.BeforeCompletion)];
        After = [.. local.Where(o => o.Definition.Phase > TransactionPhase.BeforeCompletion)];

        Defers = BeforeCompletion.Length + After.Length + Durable.Length > 0;
        OnlyQueues = InProgress.Length + BeforeCompletion.Length + Durable.Length == 0 && After.All(o => o.Definition.IsBackground);
        Carries = bus.Scopes.HasCarriers && (Defers || local.Exists(o => o.Definition.IsBackground));
        var isOrdered = typeof(IOrderedEvent).IsAssignableFrom(eventType);
        NeedsBaggage = Durable.Length > 0 || local.Exists(o => o.Definition.TakesMetadata || o.IsWrapped || (isOrdered && o.Definition.Concurrency > 1));
        ReturnsTask = InProgress.Any(o => o.Definition.ReturnsTask);
        _isPlain = _canBeDirect = !Defers && !NeedsBaggage && InProgress.All(o => !o.Definition.IsBackground && !o.Definition.IfExists && o.AlwaysHasTarget);
        Root = _canBeDirect && InProgress.Any(o => o.NeedsScope) ? null : bus.Root;
        Calls = _canBeDirect ? new(this) : null;
    }

    public Bus Bus { get; }

    public Type EventType { get; }

    public string Name => field ??= TypeNames.Of(EventType);

    public BoundObserver[] InProgress { get; }

    public BoundObserver[] BeforeCompletion { get; }

    /// <summary>The three after-phases as one sequence.</summary>
    public BoundObserver[] After { get; }

    /// <summary>All durable observers, also those that this instance does not run: each gets a row.</summary>
    public BoundObserver[] Durable { get; }

    /// <summary>Whether some observer needs the transaction.</summary>
    public bool Defers { get; }

    /// <summary>Whether all observers are background observers of the after-phases.</summary>
    public bool OnlyQueues { get; }

    /// <summary>Whether carried values have to be captured.</summary>
    public bool Carries { get; }

    /// <summary>Whether some observer can see <see cref="EventMetadata.Id"/>, or needs the order key.</summary>
    public bool NeedsBaggage { get; }

    /// <summary>Whether an in-progress observer returns a task.</summary>
    public bool ReturnsTask { get; }

    /// <summary>The root provider if <see cref="Calls"/> takes only singletons. Null if it needs a live scope.</summary>
    public IServiceProvider? Root { get; }

    /// <summary>Null if the plan can never be direct.</summary>
    public DirectCalls<object>? Calls { get; }

    /// <summary>The topics whose type matches. They stay when their listeners have gone.</summary>
    public Topic[] Topics => _topics;

    public bool HasListeners => _topics.Length > 0 && Array.Exists(_topics, static topic => topic.HasListeners);

    /// <summary>Whether <see cref="Calls"/> does all that this fire needs.</summary>
    public bool IsDirect
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (_isPlain || (_canBeDirect && !_suspends && !HasListeners)) && !_telemetry.IsOn;
    }

    /// <summary>Whether a fire that finds no transaction has only to put its bare payload into queues.</summary>
    public bool QueuesDirectly => OnlyQueues && Defers && !NeedsBaggage && !Carries && !HasListeners && !_telemetry.IsOn;

    /// <summary>The calls for a struct payload, which pass it unboxed.</summary>
    public DirectCalls<T> CallsOf<T>()
        where T : notnull => Unsafe.As<DirectCalls<T>>(_valueCalls ??= new DirectCalls<T>(this));

    public void Add(Topic topic)
    {
        _isPlain = false;
        _topics = [.. _topics, topic];
    }

    /// <summary>
    /// An observer really awaited. The per-thread count cannot follow a chain across that, so from now on this plan
    /// takes the full path, whose cost is small beside the await's.
    /// </summary>
    public void NoteSuspension() => (_suspends, _isPlain) = (true, false);
}
