using System.Diagnostics;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;

namespace Phased;

/// <summary>A received CloudEvent whose data has not been built into an object.</summary>
internal sealed record ReceivedCloudEvent(
    string Source, string Id, string Type, JsonElement Data, ActivityContext Trace, IReadOnlyDictionary<string, string>? Carried)
{
    /// <summary>The event that caused this one at its sender, if that names one by a UUID.</summary>
    public Guid? CausedBy { get; init; }

    /// <summary>Two CloudEvents are the same event when both their source and their id are equal.</summary>
    public string Identity => $"{Source.Length}:{Source}{Id}";

    /// <summary>The <see cref="EventMetadata.Id"/>: the sender's, if that is a UUID, and else one that every delivery agrees on.</summary>
    public Guid EventId =>
        Guid.TryParse(Id, out var id) && id != Guid.Empty ? id : new Guid(SHA256.HashData(Encoding.UTF8.GetBytes(Identity)).AsSpan(0, 16));
}
