using System.Collections.ObjectModel;

namespace Phased.Messaging;

/// <summary>A message as any broker holds it.</summary>
/// <param name="Body">Its content.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record TransportMessage(ReadOnlyMemory<byte> Body)
{
    /// <summary>The media type of the body, if it has one.</summary>
    public string? ContentType { get; init; }

    /// <summary>Its headers that are text.</summary>
    public IReadOnlyDictionary<string, string> Headers { get; init; } = ReadOnlyDictionary<string, string>.Empty;

    /// <summary>The exchange, topic or subject prefix that it is published to.</summary>
    public string Destination { get; init; } = "";

    /// <summary>The event's name as the broker knows it, such as the routing key. A received message may have none.</summary>
    public string? Type { get; init; }

    /// <summary>The broker's message id, which is the same in every copy. A received message may have none.</summary>
    public string? Id { get; init; }

    /// <summary>The key of an <see cref="IOrderedEvent"/>, for a broker that keeps order by key.</summary>
    public string? Key { get; init; }

    /// <summary>The service that published it, for a broker that has a place for that.</summary>
    public string? Sender { get; init; }

    /// <summary>Returns a header whose name matches in any case, or null.</summary>
    public string? FindHeader(string name) => Headers.TryGetValue(name, out var exact)
        ? exact
        : Headers.FirstOrDefault(header => header.Key.Equals(name, StringComparison.OrdinalIgnoreCase)).Value;
}
