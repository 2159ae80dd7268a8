using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Phased.Outbox;

/// <summary>Looks for a text in the values of a payload. JSON may have escaped any character but a letter or a digit of ASCII.</summary>
internal static partial class PayloadText
{
    /// <summary>A part of the text that a payload which has it must have as it is, apart from the case. Null if there is none.</summary>
    public static string? WordOf(string text) => Word().Matches(text).MaxBy(static word => word.Length)?.Value.ToLowerInvariant();

    public static bool Contains(string payload, string text)
    {
        try
        {
            var reader = new Utf8JsonReader(Encoding.UTF8.GetBytes(payload), new JsonReaderOptions { MaxDepth = int.MaxValue });
            while (reader.Read())
            {
                var value = reader.TokenType switch
                {
                    JsonTokenType.String => reader.GetString(),
                    JsonTokenType.Number or JsonTokenType.True or JsonTokenType.False => Encoding.UTF8.GetString(reader.ValueSpan),
                    _ => null,
                };
                if (value?.Contains(text, StringComparison.OrdinalIgnoreCase) == true)
                {
                    return true;
                }
            }

            return false;
        }
        catch (Exception exception) when (exception is JsonException or InvalidOperationException)
        {
            // A damaged payload is shown as it is, so it is searched that way too.
            return payload.Contains(text, StringComparison.OrdinalIgnoreCase);
        }
    }

    [GeneratedRegex("[A-Za-z0-9]{1,100}")]
    private static partial Regex Word();
}
