using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Finds the plan for a payload, and sends the fire down the direct path or the full one.</summary>
internal class Event<T> : IEvent<T>
    where T : notnull
{
    private readonly UsualPlan<T> _usual;
    private readonly IServiceProvider _services;

    // Made when it is first needed, which on the direct path is never.
    private EventSource? _source;

    // The plan used last. A race only costs a look-up, because each plan says which type it is for.
    private Plan? _plan;

    public Event(UsualPlan<T> usual, IServiceProvider services) => (_usual, _services, _plan) = (usual, services, usual.Plan);

    internal Event(EventSource source) => (_usual, _services, _source) = (new(source.Bus), source.Services, source);

    internal EventSource Source => _source ??= new EventSource(Bus, _services);

    private Bus Bus => _usual.Bus;

    /// <summary>Whether every payload is a <typeparamref name="T"/> itself. The JIT folds it to a constant.</summary>
    private static bool IsStruct
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => typeof(T).IsValueType && Nullable.GetUnderlyingType(typeof(T)) is null;
    }

    public void Fire(T payload) => Dispatch(payload, async: false, default)?.GetAwaiter().GetResult();

    public ValueTask FireAsync(T payload, CancellationToken cancellationToken = default) =>
        Dispatch(payload, async: true, cancellationToken) is { } rest ? new ValueTask(rest) : default;

    public Task FireAndWaitAsync(T payload, CancellationToken cancellationToken = default) =>
        Bus.Dispatcher.FireAndWaitAsync(Source, PlanFor(payload), payload, cancellationToken);

    public IEvent<T> Select(params QualifierAttribute[] qualifiers) => Select<T>(qualifiers);

    public IEvent<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T
    {
        QualifierSet.Check(qualifiers);
        return new Event<TSub>(Source with { Qualifiers = Source.Qualifiers.With(qualifiers) });
    }

    public IEvent<T> WithNextSave() => new Event<T>(Source with { Joining = Joining.NextSave });

    public IEvent<T> Standalone() => new Event<T>(Source with { Joining = Joining.Standalone });

    public IAsyncEnumerable<T> ListenAsync(CancellationToken cancellationToken = default) =>
        new ChannelListener<T>(Bus.Planner.TopicOf(typeof(T)), Source.Qualifiers, Bus.Options.QueueCapacity, cancellationToken)
            .ReadAllAsync(default);

    /// <summary>Only the full path leaves a context that is about to block, and lets a thread's transaction follow an await.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool CanBlockDirectly() => Blocking.IsSafeHere && !AmbientTransactions.Exists();

    /// <summary>Returns what is left of the fire, or null if it is over. A task travels in a register; a value task gets copied.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Task? Dispatch(T payload, bool async, CancellationToken token)
    {
        var plan = PlanFor(payload);
        if (token.IsCancellationRequested)
        {
            return Task.FromCanceled(token);
        }

        if (!plan.IsDirect || (!async && plan.ReturnsTask && !CanBlockDirectly()))
        {
            return Bus.Dispatcher.Fire(Source, plan, payload, async, token);
        }

        var services = plan.Root;
        if (services is null && (_source?.Context is not null || !Bus.Scopes.IsLive(services = _services)))
        {
            return IsStruct
                ? DirectDispatch.RunInOwnScope(Source, plan, plan.CallsOf<T>(), payload, async, token)
                : DirectDispatch.RunInOwnScope<object>(Source, plan, plan.Calls!, payload, async, token);
        }

        var interruption = IsStruct ? plan.CallsOf<T>().Run(payload, services, token) : plan.Calls!.Run(payload, services, token);
        return interruption is null ? null : DirectDispatch.ResumeAsync(Source, plan, payload, interruption, async, token);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Plan PlanFor(T payload)
    {
        // Spelled so that even unoptimised code boxes no struct.
        if (!IsStruct && payload is null)
        {
            ThrowNullPayload(nameof(payload));
        }

        var type = IsStruct ? typeof(T) : payload.GetType();
        var plan = _plan;
        return plan is not null && ReferenceEquals(plan.EventType, type) ? plan : FindPlan(type);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Plan FindPlan(Type type)
    {
        var plan = Bus.Planner.PlanFor(type, _source?.Qualifiers ?? QualifierSet.None);
        _usual.Plan ??= plan;
        return _plan = plan;
    }

    [System.Diagnostics.CodeAnalysis.DoesNotReturn]
    private static void ThrowNullPayload(string parameter) =>
        throw new ArgumentNullException(parameter, $"Cannot fire a null {TypeNames.Of(typeof(T))}: observers are chosen by the payload's type.");
}

/// <summary>What the container builds for a parameter that has a qualifier.</summary>
internal sealed class QualifiedEvent<T>(Bus bus, IServiceProvider services, [ServiceKey] object key)
    : Event<T>(new EventSource(bus, services) { Qualifiers = QualifiersOf(key) })
    where T : notnull
{
    private static QualifierSet QualifiersOf(object key) => key switch
    {
        QualifierKey single => single.AsSet,
        QualifierAttribute qualifier => QualifiersOf(qualifier.Key!),
        QualifierSet several => several,
        _ => throw new InvalidOperationException(
            $"IEvent<{TypeNames.Of(typeof(T))}> was asked for with the key '{key}', which is not a qualifier. " +
            $"Mark the parameter with an attribute derived from {nameof(QualifierAttribute)}."),
    };
}
