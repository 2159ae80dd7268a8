using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>Finds the route of a payload, and calls its observers directly or hands it to that route's dispatcher.</summary>
internal class Event<T> : IEventSource<T>
    where T : notnull
{
    private readonly UsualRoute<T> _usual;
    private readonly IServiceProvider _services;

    // Made when it is first needed, which on the direct route is never.
    private FireOrigin? _origin;

    // The route used last. A race only costs a look-up, because each route says which type it is for.
    private Route? _route;

    public Event(UsualRoute<T> usual, IServiceProvider services)
    {
        _usual = usual;
        _services = services;
        _route = usual.Route;
    }

    internal Event(FiringServices firing, FireOrigin origin)
        : this(new UsualRoute<T>(firing), origin.Services) => _origin = origin;

    public FireOrigin Origin => _origin ??= new FireOrigin(Firing.Scopes, _services);

    private FiringServices Firing => _usual.Firing;

    /// <summary>Whether every payload is a <typeparamref name="T"/> itself. The JIT folds it to a constant.</summary>
    private static bool IsStruct
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => typeof(T).IsValueType && Nullable.GetUnderlyingType(typeof(T)) is null;
    }

    public void Fire(T payload) => Dispatch(payload, Execution.Synchronous)?.GetAwaiter().GetResult();

    public ValueTask FireAsync(T payload, CancellationToken cancellationToken = default) =>
        Dispatch(payload, Execution.Asynchronous(cancellationToken)) is { } rest ? new ValueTask(rest) : default;

    public Task FireAndWaitAsync(T payload, CancellationToken cancellationToken = default) =>
        Firing.Dispatcher.FireAndWaitAsync(Origin, RouteOf(payload), payload, cancellationToken);

    public ValueTask CancelScheduledAsync(string scheduleKey, CancellationToken cancellationToken)
    {
        var cancellation = new FireRequest(Origin, Firing.Router.ForCancellation(typeof(T)), new ScheduleCancellation(typeof(T), scheduleKey));
        return cancellationToken.IsCancellationRequested
            ? ValueTask.FromCanceled(cancellationToken)
            : Firing.Dispatcher.CancelAsync(cancellation, Execution.Asynchronous(cancellationToken));
    }

    public IEvent<T> Select(params QualifierAttribute[] qualifiers) => Select<T>(qualifiers);

    public IEvent<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T
    {
        QualifierSet.Check(qualifiers);
        return new Event<TSub>(Firing, Origin with { Qualifiers = Origin.Qualifiers.With(qualifiers) });
    }

    public IEvent<T> From(FireOrigin origin) => new Event<T>(Firing, origin);

    public IEvent<T> WithNextSave() => From(Origin with { JoinMode = JoinMode.NextSave });

    public IEvent<T> Standalone() => From(Origin with { JoinMode = JoinMode.Standalone });

    public IAsyncEnumerable<T> ListenAsync(CancellationToken cancellationToken = default) =>
        new ChannelListener<T>(Firing.Listeners.TopicOf(typeof(T)), Origin.Qualifiers, Firing.Options.QueueCapacity, cancellationToken)
            .ReadAllAsync(default);

    /// <summary>Only the full route leaves a context that is about to block, and lets a thread's transaction follow an await.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool CanBlockDirectly() => Blocking.IsSafeHere && !AmbientTransactions.Exists();

    [DoesNotReturn]
    private static void ThrowNullPayload(string parameter) => throw new ArgumentNullException(
        parameter, $"Cannot fire a null {TypeNames.Of(typeof(T))}: observers are chosen by the payload's type.");

    /// <summary>Returns what is left of the fire, or null if it is over. A task travels in a register; a value task gets copied.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Task? Dispatch(T payload, Execution execution)
    {
        var route = RouteOf(payload);
        var token = execution.CancellationToken;
        if (token.IsCancellationRequested)
        {
            return Task.FromCanceled(token);
        }

        if (!route.IsDirect || (execution.IsSynchronous && route.ReturnsTask && !CanBlockDirectly()))
        {
            return DispatchIndirectly(route, payload, execution);
        }

        var services = route.Root;
        if (services is null)
        {
            if (_origin?.Resource is not null || !Firing.Scopes.IsLive(_services))
            {
                return IsStruct
                    ? Firing.Direct.RunInOwnScope(Origin, route, route.CallsOf<T>(), payload, execution)
                    : Firing.Direct.RunInOwnScope<object>(Origin, route, route.Calls!, payload, execution);
            }

            services = _services;
        }

        var interruption = IsStruct ? route.CallsOf<T>().Run(payload, services, token) : route.Calls!.Run(payload, services, token);
        return interruption is null ? null : Firing.Direct.ResumeAsync(Origin, route, payload, interruption, execution);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Task? DispatchIndirectly(Route route, object payload, Execution execution) => route.OnlyQueues
        ? Firing.Queues.Fire(Origin, route, payload, execution)
        : Firing.Dispatcher.FireAsync(new FireRequest(Origin, route, payload), execution).AsTask();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Route RouteOf(T payload)
    {
        // Spelled so that even unoptimised code boxes no struct.
        if (!IsStruct && payload is null)
        {
            ThrowNullPayload(nameof(payload));
        }

        var type = IsStruct ? typeof(T) : payload.GetType();
        var route = _route;
        return route is not null && ReferenceEquals(route.EventType, type) ? route : FindRoute(type);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Route FindRoute(Type type)
    {
        var route = Firing.Router.For(type, _origin?.Qualifiers ?? QualifierSet.None);
        _usual.Route ??= route;
        return _route = route;
    }
}
