using System.Text.Encodings.Web;
using System.Text.Json;

namespace Phased.Dashboard;

/// <summary>Makes stored text fit to read. The results are still text, and must be encoded.</summary>
internal static class Preview
{
    // Indenting can multiply the length of deeply nested JSON, and nobody reads this much of it.
    private const int LongestIndented = 100_000;

    private static readonly JsonSerializerOptions Readable =
        new() { WriteIndented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static string Of(string text, int length) =>
        text.Length <= length ? text : $"{text[..(char.IsHighSurrogate(text[length - 1]) ? length - 1 : length)]}…";

    public static string FirstLine(string text) => text.AsSpan().IndexOfAny('\r', '\n') is >= 0 and var end ? text[..end] : text;

    /// <summary>The start of a payload on one line, with its escapes undone if it is short enough to be parsed.</summary>
    public static string OfJsonInLine(string payload, int length)
    {
        var lines = OfJson(Of(payload, 4_000)).Split('\n', StringSplitOptions.TrimEntries);
        return Of(string.Join(' ', lines), length);
    }

    /// <summary>Indents JSON and undoes its escapes. What is cut short, damaged or very long stays as it is.</summary>
    public static string OfJson(string payload)
    {
        if (payload.Length > LongestIndented)
        {
            return payload;
        }

        try
        {
            using var document = JsonDocument.Parse(payload);
            return JsonSerializer.Serialize(document, Readable);
        }
        catch (Exception exception) when (exception is JsonException or InvalidOperationException or ArgumentException)
        {
            return payload;
        }
    }
}
