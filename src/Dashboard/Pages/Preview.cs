using System.Text.Encodings.Web;
using System.Text.Json;

namespace Phased.Dashboard;

/// <summary>Makes stored text fit to read. The results are still text, which <see cref="Html"/> encodes.</summary>
internal static class Preview
{
    // Indenting can multiply the length of deeply nested JSON, and nobody reads this much of it.
    private const int LongestIndented = 100_000;

    private static readonly JsonSerializerOptions Readable = new() { WriteIndented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static string Of(string text, int length) =>
        text.Length <= length ? text : $"{text[..(char.IsHighSurrogate(text[length - 1]) ? length - 1 : length)]}…";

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
