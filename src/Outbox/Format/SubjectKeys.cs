using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;

namespace Phased.Outbox;

/// <summary>
/// A subject as the <c>subject</c> column holds it: short, and in ASCII, so that no subject can make a database refuse its event.
/// The keys are stored, so the rule never changes.
/// </summary>
internal static partial class SubjectKeys
{
    /// <summary>For an event that has no subject. A null in the column means that its writer did not know the journal.</summary>
    public const string None = "";

    private const string Cut = "%~";
    private const int HashLength = 32;

    public static string Of(string? subject)
    {
        var key = Special()
            .Replace(subject ?? None, static found => string.Create(CultureInfo.InvariantCulture, $"%{(int)found.Value[0]:x4}"));
        if (key.Length <= StoredRow.MaxSubjectLength)
        {
            return key;
        }

        var hash = Convert.ToHexStringLower(SHA256.HashData(Encoding.ASCII.GetBytes(key)))[..HashLength];
        return $"{key[..(StoredRow.MaxSubjectLength - Cut.Length - HashLength)]}{Cut}{hash}";
    }

    /// <summary>Returns false if there is no key, or it holds only the start of its subject.</summary>
    public static bool TryRead(string? key, out string? subject)
    {
        var isWhole = key is not null && !key.Contains(Cut, StringComparison.Ordinal);
        subject = isWhole && key != None ? Escaped().Replace(key!, Unescape) : null;
        return isWhole;
    }

    private static string Unescape(Match escaped) =>
        $"{(char)int.Parse(escaped.ValueSpan[1..], NumberStyles.HexNumber, CultureInfo.InvariantCulture)}";

    [GeneratedRegex("[^ -~]|%")]
    private static partial Regex Special();

    [GeneratedRegex("%[0-9a-f]{4}")]
    private static partial Regex Escaped();
}
