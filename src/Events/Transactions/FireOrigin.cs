namespace Phased.Extensibility;

/// <summary>Where an <see cref="IEvent{T}"/> came from, and what was selected on it.</summary>
/// <param name="Scopes">Those of its provider.</param>
/// <param name="Services">The scope that built it, or the root provider.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record FireOrigin(Scopes Scopes, IServiceProvider Services)
{
    /// <summary>What the firer said about the transaction to join.</summary>
    public JoinMode JoinMode { get; init; }

    /// <summary>Stands for what the firer named, such as a <c>DbContext</c>. Only the transaction source that made it can read it.</summary>
    public object? Resource { get; init; }

    /// <summary>Stands for the resource that handed out the event source. A fire may join it, though it belongs to another scope.</summary>
    public object? Holder { get; init; }

    /// <summary>The id of an event that came from another service.</summary>
    public Guid? ReceivedId { get; init; }

    /// <summary>The firing scope, or null if that is the root provider or has been disposed.</summary>
    public IServiceProvider? LiveScope => Scopes.IsLive(Services) ? Services : null;

    internal QualifierSet Qualifiers { get; init; } = QualifierSet.None;

    /// <summary>The values to carry for a fire that has no scope to capture them from.</summary>
    internal IReadOnlyDictionary<string, string>? Carried { get; init; }
}

/// <summary>What the firer said about the transaction to join.</summary>
[Experimental(Seams.DiagnosticId)]
public enum JoinMode
{
    /// <summary>Nothing: the fire joins what it finds.</summary>
    Automatic,

    /// <summary>See <see cref="IEvent{T}.WithNextSave"/>.</summary>
    NextSave,

    /// <summary>See <see cref="IEvent{T}.Standalone"/>.</summary>
    Standalone,
}
