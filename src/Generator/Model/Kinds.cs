namespace Phased.Generator;

internal enum ReturnKind
{
    Void,
    Task,
    ValueTask,
}

internal enum ParameterRole
{
    Service,
    Event,
    Metadata,
    BatchMetadata,
    CancellationToken,
}

internal enum CallKind
{
    /// <summary>An ordinary call.</summary>
    Direct,

    /// <summary>Through an <c>UnsafeAccessor</c>, which costs the same but needs a name for the type of each parameter.</summary>
    Accessor,

    /// <summary>Through reflection.</summary>
    Hidden,
}

internal enum KnownKind
{
    /// <summary>An expression for the <see cref="Type"/> of an event.</summary>
    Event,

    /// <summary>The name of an event that is a value type.</summary>
    ValueEvent,

    /// <summary>An expression for the <see cref="Type"/> of a qualifier.</summary>
    Qualifier,

    /// <summary>Type arguments, separated by commas, for which NativeAOT should compile the generic observers.</summary>
    TypeArguments,

    /// <summary>An expression for a <see cref="Type"/> that is read when a generic observer is closed, so NativeAOT must describe it.</summary>
    Reflected,

    /// <summary>The documentation id of a type that a durable observer takes.</summary>
    DurableEvent,

    /// <summary>The reference id of a closed generic type that the code builds, which may be an event.</summary>
    Constructed,

    /// <summary>The name of a value type that the assembly declares.</summary>
    DeclaredValue,

    /// <summary>No text: generic code fires events, so any declared value type may be one.</summary>
    GenericFire,
}
