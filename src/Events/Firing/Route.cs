using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>
/// A plan, with the quickest way to fire it. There are three, which observers cannot tell apart: <see cref="IsDirect"/>,
/// <see cref="OnlyQueues"/>, and the full route of the <see cref="Dispatcher"/>. An <see cref="IEventCounter"/> hears all three.
/// </summary>
internal sealed class Route
{
    private readonly Telemetry _telemetry;
    private readonly ChainGuard _chains;
    private readonly PhasedLog _log;
    private readonly bool _onlyQueues;
    private bool _isDirect;
    private object? _valueCalls;

    public Route(Plan plan, Audience audience, IPhaseRunner phases, Scopes scopes, Telemetry telemetry, ChainGuard chains, PhasedLog log)
    {
        Plan = plan;
        EventType = plan.EventType;
        Audience = audience;
        Phases = phases;
        _telemetry = telemetry;
        _chains = chains;
        _log = log;

        CarriesValues = scopes.HasCarriers && plan.LeavesFiringScope;
        ReturnsTask = plan.InProgress.Any(o => o.Definition.ReturnsTask);
        _onlyQueues = plan is { Defers: true, NeedsEnvelope: false, InProgress: [], BeforeCompletion: [], Durable: [] }
            && plan.After.All(o => o.Definition.IsBackground)
            && !CarriesValues;
        _isDirect = plan is { LeavesFiringScope: false, NeedsEnvelope: false } && plan.InProgress.All(o => !o.IfExists && o.AlwaysHasTarget);
        if (_isDirect)
        {
            Root = plan.InProgress.Any(o => o.NeedsScope) ? null : scopes.Root;
            Calls = new DirectCalls<object>(plan, chains, telemetry, log);
        }
    }

    public Plan Plan { get; }

    /// <summary>The plan's, one load nearer.</summary>
    public Type EventType { get; }

    public Audience Audience { get; }

    public IPhaseRunner Phases { get; }

    /// <summary>Whether carried values have to be captured.</summary>
    public bool CarriesValues { get; }

    /// <summary>Whether an in-progress observer returns a task.</summary>
    public bool ReturnsTask { get; }

    /// <summary>The root provider if <see cref="Calls"/> takes only singletons. Null if it needs a live scope.</summary>
    public IServiceProvider? Root { get; }

    /// <summary>Null if the route can never be direct.</summary>
    public DirectCalls<object>? Calls { get; }

    /// <summary>Whether <see cref="Calls"/> does all that this fire needs.</summary>
    public bool IsDirect
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => _isDirect && NeedsNoDetails;
    }

    /// <summary>Whether a fire that finds no transaction has only to put its bare payload into queues.</summary>
    public bool OnlyQueues => _onlyQueues && NeedsNoDetails;

    private bool NeedsNoDetails
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Audience.IsEmpty && !_telemetry.NeedsFullRoute;
    }

    /// <summary>The calls for a struct payload, which pass it unboxed.</summary>
    public DirectCalls<T> CallsOf<T>()
        where T : notnull => Unsafe.As<DirectCalls<T>>(_valueCalls ??= new DirectCalls<T>(Plan, _chains, _telemetry, _log));

    /// <summary>
    /// An observer really awaited. The per-thread count cannot follow a chain across that, so from now on this plan
    /// takes the full route, whose cost is small beside the await's.
    /// </summary>
    public void OnSuspended() => _isDirect = false;
}
