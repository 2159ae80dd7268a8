using System.Globalization;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Phased;

/// <summary>
/// Stores a dead letter that is too large for one message as JSON in several parts. A small letter that lists them stands for
/// it.
/// </summary>
internal sealed partial class LargeLetters(string subject, Connection connection, Store store)
{
    private const string PartsHeader = "phased-parts";

    /// <summary>Stores the parts, and returns the letter that lists them.</summary>
    public async Task<TransportMessage> SplitAsync(INatsJSStream stream, TransportMessage letter, CancellationToken token)
    {
        var json = JsonSerializer.SerializeToUtf8Bytes(new(letter.Id, letter.ContentType, letter.Headers, letter.Body), Json.Default.Whole);
        var limit = stream.Info.Config.MaxMsgSize is > 0 and var own ? Math.Min(own, connection.MaxPayload) : connection.MaxPayload;
        List<ulong> parts = [];
        try
        {
            foreach (var part in json.Chunk(limit / 2))
            {
                parts.Add(await store.AddAsync(subject, new(part), token).ConfigureAwait(false));
            }
        }
        catch (IOException)
        {
            // Each try would leave more parts in a stream that is nearly full.
            await Task.WhenAll(parts.Select(part => connection.JetStream.RemoveAsync(stream, part, token))).ConfigureAwait(false);
            throw;
        }

        return new(default) { Headers = new Dictionary<string, string> { [PartsHeader] = string.Join(',', parts) } };
    }

    public static ulong[] PartsOf(TransportMessage letter) =>
        [.. letter.FindHeader(PartsHeader)?.Split(',').Select(part => ulong.Parse(part, CultureInfo.InvariantCulture)) ?? []];

    /// <summary>Returns null if there are no parts, or if one has been removed.</summary>
    public static async Task<TransportMessage?> JoinAsync(INatsJSStream stream, ulong[] parts, CancellationToken token)
    {
        var found = await Task.WhenAll(parts.Select(part => stream.FindAsync(new() { Seq = part }, token))).ConfigureAwait(false);
        if (found.Length == 0 || found.Contains(null))
        {
            return null;
        }

        var whole = JsonSerializer.Deserialize(found.SelectMany(part => part!.Data.ToArray()).ToArray(), Json.Default.Whole)!;
        return new(whole.Body) { Id = whole.Id, ContentType = whole.ContentType, Headers = whole.Headers };
    }

    private sealed record Whole(string? Id, string? ContentType, IReadOnlyDictionary<string, string> Headers, ReadOnlyMemory<byte> Body);

    [JsonSerializable(typeof(Whole))]
    private sealed partial class Json : JsonSerializerContext;
}
