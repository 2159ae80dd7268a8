using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: one observer method on one class, with the settings of its attributes.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class ObserverDefinition
{
    private ObserverSettings _settings = new();

    private protected ObserverDefinition()
    {
    }

    /// <summary>The class on which the observer runs.</summary>
    public required ObserverClass Class { internal get => _settings.Class; init => _settings.Class = value; }

    /// <summary>The name of the method.</summary>
    public required string MethodName { internal get => _settings.MethodName; init => _settings.MethodName = value; }

    /// <summary>Whether the method is static.</summary>
    public bool IsStatic { internal get => _settings.IsStatic; init => _settings.IsStatic = value; }

    /// <summary>Whether the method takes an <see cref="EventMetadata"/>, or for a batch a list of them.</summary>
    public bool TakesMetadata { internal get => _settings.TakesMetadata; init => _settings.TakesMetadata = value; }

    /// <summary>Whether the method returns a task.</summary>
    public bool ReturnsTask { internal get => _settings.ReturnsTask; init => _settings.ReturnsTask = value; }

    /// <summary>The parameters that are services.</summary>
    public Dependency[] Dependencies { internal get => _settings.Dependencies; init => _settings.Dependencies = value; }

    /// <summary>The qualifiers on the event parameter.</summary>
    public QualifierAttribute[] Qualifiers { internal get => _settings.Qualifiers; init => _settings.Qualifiers = value; }

    /// <summary>The phase in which the observer is called or queued.</summary>
    public TransactionPhase Phase { internal get => _settings.Phase; init => _settings.Phase = value; }

    /// <summary>See <see cref="ObservesAttribute.Priority"/>.</summary>
    public int Priority { internal get => _settings.Priority; init => _settings.Priority = value; }

    /// <summary>See <see cref="ObservesAttribute.IfExists"/>.</summary>
    public bool IfExists { internal get => _settings.IfExists; init => _settings.IfExists = value; }

    /// <summary>Whether the parameter is marked <see cref="ObservesAsyncAttribute"/>.</summary>
    public bool IsBackground { internal get => _settings.IsBackground; init => _settings.IsBackground = value; }

    /// <summary>See <see cref="ObservesAsyncAttribute.Concurrency"/>. It counts only without a <see cref="Policy"/>.</summary>
    public int Concurrency { internal get => _settings.Concurrency; init => _settings.Concurrency = value; }

    /// <summary>See <see cref="ObservesAsyncAttribute.MaxAttempts"/>. It counts only without a <see cref="Policy"/>.</summary>
    public int MaxAttempts { internal get => _settings.MaxAttempts; init => _settings.MaxAttempts = value; }

    /// <summary>What the attribute sets of a policy. The generator of version 0.1 wrote none.</summary>
    public ObserverPolicy? Policy { internal get => _settings.Policy; init => _settings.Policy = value; }

    /// <summary>See <see cref="ObservesAsyncAttribute.DontRetryOn"/>.</summary>
    public Type[] DontRetryOn { internal get => _settings.DontRetryOn; init => _settings.DontRetryOn = value; }

    /// <summary>See <see cref="ObservesAsyncAttribute.BatchSize"/>. Unless it is zero, the event parameter is a list.</summary>
    public int BatchSize { internal get => _settings.BatchSize; init => _settings.BatchSize = value; }

    /// <summary>See <see cref="ObservesAsyncAttribute.Durable"/>.</summary>
    public bool IsDurable { internal get => _settings.IsDurable; init => _settings.IsDurable = value; }

    /// <summary>See <see cref="ObservesAsyncAttribute.Name"/>.</summary>
    public string? Name { internal get => _settings.Name; init => _settings.Name = value; }

    /// <summary>The names in the method's <see cref="FormerNameAttribute"/>s.</summary>
    public string[] FormerNames { internal get => _settings.FormerNames; init => _settings.FormerNames = value; }

    /// <summary>The attribute of the method, or else of its class.</summary>
    public TransactionalAttribute? Transactional { internal get => _settings.Transactional; init => _settings.Transactional = value; }

    /// <summary>Whether it sends events to other services, so that <see cref="EventOptions.ObserverFilter"/> does not apply to it.</summary>
    internal bool IsRelay { get => _settings.IsRelay; init => _settings.IsRelay = value; }

    /// <summary>The type of the event parameter. For a generic observer it holds type parameters.</summary>
    internal abstract Type EventType { get; }

    /// <summary>The type of the events: that of the parameter, or of its elements if it takes a batch.</summary>
    internal Type ObservedType => BatchSize == 0 ? EventType : EventType.GetElementType() ?? EventType.GetGenericArguments()[0];

    /// <summary>The <see cref="ObserverMethod{TEvent}"/>, or null for a generic observer that is not closed.</summary>
    internal virtual Delegate? Delegate => null;

    /// <summary>
    /// Returns the definition that takes payloads of a runtime type, or null if the type does not match. A generic
    /// observer returns the same closed definition whenever the type arguments are the same.
    /// </summary>
    internal abstract ObserverDefinition? Match(Type runtimeType);

    /// <summary>Calls the method of a definition that <see cref="Match"/> returned.</summary>
    internal abstract ValueTask Invoke(object? target, object payload, in ObserverContext context);

    internal ObserverInfo Describe() => new(Class.Type, MethodName, ObservedType, Qualifiers)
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
        copy._settings.IsDurable = false;
        return copy;
    }

    /// <summary>Returns the same observer, called through another method.</summary>
    internal ObserverDefinition Through(ObserverMethod<object> method) => new HiddenObserverDefinition(EventType, method)
    {
        _settings = _settings with { ReturnsTask = true },
        Class = Class,
        MethodName = MethodName,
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

    internal override ObserverDefinition? Match(Type runtimeType) => ObservedType.Takes(runtimeType) ? this : null;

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

    internal override ObserverDefinition? Match(Type runtimeType) => ObservedType.Takes(runtimeType) ? this : null;

    internal override ValueTask Invoke(object? target, object payload, in ObserverContext context) => method(target, payload, in context);
}

/// <summary>For generated code: calls one observer method.</summary>
/// <typeparam name="TEvent">The type of the event parameter.</typeparam>
/// <param name="target">An instance of the observer's class, or null for a static method. It is safe to cast it unchecked.</param>
/// <param name="payload">The event.</param>
/// <param name="context">The source of the other arguments.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public delegate ValueTask ObserverMethod<in TEvent>(object? target, TEvent payload, in ObserverContext context);
