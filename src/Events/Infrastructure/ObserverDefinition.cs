using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: one observer method on one class, with the settings of its attributes.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class ObserverDefinition
{
    private bool _isDurable;

    private protected ObserverDefinition()
    {
    }

    /// <summary>The class on which the observer runs.</summary>
    public required ObserverClass Class { internal get; init; }

    /// <summary>The name of the method.</summary>
    public required string MethodName { internal get; init; }

    /// <summary>Whether the method is static.</summary>
    public bool IsStatic { internal get; init; }

    /// <summary>Whether the method takes an <see cref="EventMetadata"/>.</summary>
    public bool TakesMetadata { internal get; init; }

    /// <summary>Whether the method returns a task.</summary>
    public bool ReturnsTask { internal get; init; }

    /// <summary>The parameters that are services.</summary>
    public Dependency[] Dependencies { internal get; init; } = [];

    /// <summary>The qualifiers on the event parameter.</summary>
    public QualifierAttribute[] Qualifiers { internal get; init; } = [];

    /// <summary>The phase in which the observer is called or queued.</summary>
    public TransactionPhase Phase { internal get; init; }

    /// <summary>See <see cref="ObservesAttribute.Priority"/>.</summary>
    public int Priority { internal get; init; } = ObservesAttribute.DefaultPriority;

    /// <summary>See <see cref="ObservesAttribute.IfExists"/>.</summary>
    public bool IfExists { internal get; init; }

    /// <summary>Whether the parameter is marked <see cref="ObservesAsyncAttribute"/>.</summary>
    public bool IsBackground { internal get; init; }

    /// <summary>See <see cref="ObservesAsyncAttribute.Concurrency"/>.</summary>
    public int Concurrency { internal get; init; } = 1;

    /// <summary>See <see cref="ObservesAsyncAttribute.MaxAttempts"/>. The generator works out the default.</summary>
    public int MaxAttempts { internal get; init; } = 1;

    /// <summary>See <see cref="ObservesAsyncAttribute.Durable"/>.</summary>
    public bool IsDurable
    {
        internal get => _isDurable;
        init => _isDurable = value;
    }

    /// <summary>See <see cref="ObservesAsyncAttribute.Name"/>.</summary>
    public string? Name { internal get; init; }

    /// <summary>The names in the method's <see cref="FormerNameAttribute"/>s.</summary>
    public string[] FormerNames { internal get; init; } = [];

    /// <summary>The attribute of the method, or else of its class.</summary>
    public TransactionalAttribute? Transactional { internal get; init; }

    /// <summary>Whether it sends events to other services, so that <see cref="EventOptions.ObserverFilter"/> does not apply to it.</summary>
    internal bool IsRelay { get; init; }

    /// <summary>The type of the event parameter. For a generic observer it holds type parameters.</summary>
    internal abstract Type EventType { get; }

    /// <summary>The <see cref="ObserverMethod{TEvent}"/>, or null for a generic observer that is not closed.</summary>
    internal virtual Delegate? Delegate => null;

    /// <summary>
    /// Returns the definition that takes payloads of a runtime type, or null if the type does not match. A generic
    /// observer returns the same closed definition whenever the type arguments are the same.
    /// </summary>
    internal abstract ObserverDefinition? Match(Type runtimeType);

    /// <summary>Calls the method of a definition that <see cref="Match"/> returned.</summary>
    internal abstract ValueTask Invoke(object? target, object payload, in ObserverContext context);

    internal ObserverInfo Describe() => new(Class.Type, MethodName, EventType, Qualifiers)
    {
        Phase = Phase,
        Priority = Priority,
        IsBackground = IsBackground,
        IsDurable = IsDurable,
    };

    /// <summary>Returns the same observer with a queue in place of the outbox.</summary>
    internal ObserverDefinition InMemory()
    {
        var copy = (ObserverDefinition)MemberwiseClone();
        copy._isDurable = false;
        return copy;
    }

    /// <summary>Returns the same observer, called through another method.</summary>
    internal ObserverDefinition Through(ObserverMethod<object> method) => new HiddenObserverDefinition(EventType, method)
    {
        Class = Class,
        MethodName = MethodName,
        IsStatic = IsStatic,
        TakesMetadata = TakesMetadata,
        ReturnsTask = true,
        Dependencies = Dependencies,
        Qualifiers = Qualifiers,
        Phase = Phase,
        Priority = Priority,
        IfExists = IfExists,
        IsBackground = IsBackground,
        Concurrency = Concurrency,
        MaxAttempts = MaxAttempts,
        IsDurable = IsDurable,
        Name = Name,
        FormerNames = FormerNames,
        Transactional = Transactional,
        IsRelay = IsRelay,
    };
}

/// <summary>For generated code: an observer whose event type is known.</summary>
/// <typeparam name="TEvent">The type of the event parameter.</typeparam>
/// <param name="method">Calls the observer.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class ObserverDefinition<TEvent>(ObserverMethod<TEvent> method) : ObserverDefinition
{
    internal ObserverMethod<TEvent> Method => method;

    internal override Type EventType => typeof(TEvent);

    internal override Delegate Delegate => method;

    internal override ObserverDefinition? Match(Type runtimeType) => typeof(TEvent).Takes(runtimeType) ? this : null;

    internal override ValueTask Invoke(object? target, object payload, in ObserverContext context) => method(target, (TEvent)payload, in context);
}

/// <summary>For generated code: an observer whose event type it cannot name, such as a private nested one.</summary>
/// <param name="eventType">The type of the event parameter.</param>
/// <param name="method">Calls the observer.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class HiddenObserverDefinition(Type eventType, ObserverMethod<object> method) : ObserverDefinition
{
    internal override Type EventType => eventType;

    internal override Delegate Delegate => method;

    internal override ObserverDefinition? Match(Type runtimeType) => eventType.Takes(runtimeType) ? this : null;

    internal override ValueTask Invoke(object? target, object payload, in ObserverContext context) => method(target, payload, in context);
}

/// <summary>For generated code: calls one observer method.</summary>
/// <typeparam name="TEvent">The type of the event parameter.</typeparam>
/// <param name="target">An instance of the observer's class, or null for a static method. It is safe to cast it unchecked.</param>
/// <param name="payload">The event.</param>
/// <param name="context">The source of the other arguments.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public delegate ValueTask ObserverMethod<in TEvent>(object? target, TEvent payload, in ObserverContext context);
