using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: what the parameters of an observer, other than the event, are taken from.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly struct ObserverContext
{
    internal ObserverContext(IServiceProvider services, in EventMetadata metadata, CancellationToken cancellationToken)
    {
        Services = services;
        Metadata = metadata;
        CancellationToken = cancellationToken;
    }

    internal ObserverContext(IServiceProvider services, CancellationToken cancellationToken)
    {
        Services = services;
        CancellationToken = cancellationToken;
    }

    /// <summary>The scope to give to <see cref="Dependency.Resolve"/>.</summary>
    public IServiceProvider Services { get; internal init; }

    /// <summary>Filled in only if the definition says <see cref="ObserverDefinition.TakesMetadata"/>.</summary>
    public EventMetadata Metadata { get; }

    /// <summary>Takes the place of <see cref="Metadata"/> in a batch, with an entry for each event.</summary>
    [AllowNull]
    public IReadOnlyList<EventMetadata> BatchMetadata { get => field ?? []; internal init; }

    /// <summary>The token of the call.</summary>
    public CancellationToken CancellationToken { get; }
}
