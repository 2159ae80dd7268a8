using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Finds the plan for a payload, and sends the fire down the direct path or the full one.</summary>
internal class Event<T> : IEvent<T>
    where T : notnull
{
    private readonly EventSource _source;

    // The plan used last. A race only costs a look-up, because each plan says which type it is for.
    private Plan? _plan;

    public Event(Bus bus, IServiceProvider services)
        : this(new EventSource(bus, services))
    {
    }

    internal Event(EventSource source) => _source = source;

    internal EventSource Source => _source;

    public void Fire(T payload)
    {
        var plan = PlanFor(payload);
        Dispatch(plan, payload, plan.IsDirect && (!plan.ReturnsTask || Blocking.IsSafeHere), async: false, default).GetAwaiter().GetResult();
    }

    public ValueTask FireAsync(T payload, CancellationToken cancellationToken = default)
    {
        var plan = PlanFor(payload);
        return cancellationToken.IsCancellationRequested
            ? ValueTask.FromCanceled(cancellationToken)
            : Dispatch(plan, payload, plan.IsDirect, async: true, cancellationToken);
    }

    public Task FireAndWaitAsync(T payload, CancellationToken cancellationToken = default) =>
        _source.Bus.Dispatcher.FireAndWaitAsync(_source, PlanFor(payload), payload, cancellationToken);

    public IEvent<T> Select(params QualifierAttribute[] qualifiers) => Select<T>(qualifiers);

    public IEvent<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T
    {
        QualifierSet.Check(qualifiers);
        return new Event<TSub>(_source with { Qualifiers = _source.Qualifiers.With(qualifiers) });
    }

    public IEvent<T> WithNextSave() => new Event<T>(_source with { Joining = Joining.NextSave });

    public IEvent<T> Standalone() => new Event<T>(_source with { Joining = Joining.Standalone });

    public IAsyncEnumerable<T> ListenAsync(CancellationToken cancellationToken = default) =>
        new ChannelListener<T>(_source.Bus.Planner.TopicOf(typeof(T)), _source.Qualifiers, _source.Bus.Options.QueueCapacity, cancellationToken)
            .ReadAllAsync(default);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Plan PlanFor(T payload)
    {
        // Spelled so that even unoptimised code boxes no struct.
        if (!typeof(T).IsValueType && payload is null)
        {
            ThrowNullPayload(nameof(payload));
        }

        var type = typeof(T).IsValueType ? typeof(T) : payload.GetType();
        var plan = _plan;
        return plan is not null && ReferenceEquals(plan.EventType, type) ? plan : _plan = _source.Bus.Planner.PlanFor(type, _source.Qualifiers);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ValueTask Dispatch(Plan plan, T payload, bool direct, bool async, CancellationToken cancellationToken)
    {
        if (!direct || (plan.NeedsScope && _source.LiveScope is null))
        {
            return _source.Bus.Dispatcher.FireAsync(_source, plan, payload, waiter: null, async, cancellationToken);
        }

        return typeof(T).IsValueType
            ? DirectDispatch.Run(_source, plan, plan.StepsOf<T>(), payload, async, cancellationToken)
            : DirectDispatch.Run<object>(_source, plan, plan.Steps, payload, async, cancellationToken);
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
