using System.Text.RegularExpressions;

namespace Phased.Outbox;

/// <summary>Tells which errors are the same: those whose first lines differ only in ids, numbers and addresses.</summary>
internal static partial class Causes
{
    /// <summary>It is the same for a whole error and for the start that a brief page has.</summary>
    public static string? FirstLineOf(string? error)
    {
        const int Longest = PageRequest.BriefErrorLength - 100;
        var line = error.AsSpan(0, Math.Min(error?.Length ?? 0, Longest));
        line = line.IndexOfAny('\r', '\n') is >= 0 and var end ? line[..end] : line;
        line = line is [.., var last] && char.IsHighSurrogate(last) ? line[..^1] : line;
        return line.IsWhiteSpace() ? null : line.Trim().ToString();
    }

    public static string? Of(string? error) =>
        FirstLineOf(error) is { } line
            ? Particulars().Replace(line, static found => found.Groups["kept"].Success ? found.Value : "#")
            : null;

    /// <summary>The exception's type, and a status code, say what kind of failure it is.</summary>
    [GeneratedRegex(
        """
        (?<kept> ^[\w.`+]+ (\ \(0x[0-9a-f]+\))? : (\ [0-9][0-9a-z]{4}:)?
          | \b (status|code|http|error|success|answered|returned|responded(\ with)?) :? \ \d{3} \b )
        | \b [0-9a-f]{8} (-[0-9a-f]{4}){3} -[0-9a-f]{12} \b
        | [\w.+-]+ @ [\w.-]+
        | \b \w* \d \w* ([.,:] \d \w*)*
        """,
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture)]
    private static partial Regex Particulars();
}
