using Phased.Infrastructure;

namespace Phased;

/// <summary>An observer of a set of types and their subclasses. Received events pass it by.</summary>
internal class RelayDefinition : ObserverDefinition
{
    private readonly IReadOnlySet<Type> _types;
    private readonly RelayMethod _method;

    public RelayDefinition(IReadOnlySet<Type> types, RelayMethod method)
    {
        (_types, _method) = (types, method);
        (IsRelay, IsStatic, TakesMetadata) = (true, true, true);
    }

    /// <summary>Asked when a type is first fired. False leaves the observer out of that type's plans for good.</summary>
    public Func<bool> IsNeeded { get; init; } = static () => true;

    internal override Type EventType => _types.Count == 1 ? _types.First() : typeof(object);

    /// <summary>Returns the type itself if it is in the set, or else the nearest of its base classes that is.</summary>
    public static Type? Nearest(IReadOnlySet<Type> types, Type? type) =>
        type is null || types.Contains(type) ? type : Nearest(types, type.BaseType);

    internal override ObserverDefinition? Match(Type runtimeType) =>
        Nearest(_types, runtimeType) is not null && IsNeeded() ? this : null;

    internal override ValueTask Invoke(object? target, object payload, in ObserverContext context) =>
        _method(payload, context.Metadata, context.CancellationToken);
}

/// <summary>The observer that publishes from the outbox.</summary>
internal sealed class DurableRelayDefinition(IReadOnlySet<Type> types, RelayMethod method, RelayRoute route)
    : RelayDefinition(types, method), IOptionallyDurable
{
    public void OnStaged(EventEnvelope staged) => route.NoteStored(staged);
}

internal delegate ValueTask RelayMethod(object payload, EventMetadata metadata, CancellationToken token);
