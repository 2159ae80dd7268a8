namespace Phased;

/// <summary>Where an <see cref="IEvent{T}"/> came from, and what was selected on it.</summary>
/// <param name="Bus">The bus.</param>
/// <param name="Services">The scope that built it, or the root provider.</param>
internal sealed record EventSource(Bus Bus, IServiceProvider Services)
{
    public QualifierSet Qualifiers { get; init; } = QualifierSet.None;

    public Joining Joining { get; init; }

    /// <summary>The <c>DbContext</c> that the firer named.</summary>
    public object? Context { get; init; }

    /// <summary>The context that handed out this source. A fire may join it, though it belongs to another scope.</summary>
    public object? Holder { get; init; }

    /// <summary>The id of an event that came from another service.</summary>
    public Guid? ReceivedId { get; init; }

    /// <summary>The values to carry for a fire that has no scope to capture them from.</summary>
    public IReadOnlyDictionary<string, string>? Carried { get; init; }

    /// <summary>The firing scope, or null if that is the root provider or has been disposed.</summary>
    public IServiceProvider? LiveScope => Bus.Scopes.IsLive(Services) ? Services : null;
}

/// <summary>What the firer said about the transaction to join.</summary>
internal enum Joining
{
    Unsaid,
    NextSave,
    Standalone,
}
