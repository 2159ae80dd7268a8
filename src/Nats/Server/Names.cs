using System.Security.Cryptography;
using System.Text;

namespace Phased;

/// <summary>Subjects, and the names of streams and consumers. Servers store them, so none may ever change.</summary>
internal static class Names
{
    /// <summary>The first word of the subjects of all dead letters.</summary>
    public const string DeadPrefix = "phased-dead";

    private const int LongestReadablePart = 60;

    public static string SubjectOf(string prefix, string eventName) => prefix.Length == 0 ? eventName : $"{prefix}.{eventName}";

    public static string SubjectOf(MessageRoute route) => SubjectOf(route.Destination, route.EventName);

    /// <summary>
    /// Makes any text fit for a name, with no underscore, and keeps different texts apart. Names become folders on the server,
    /// whose file system may ignore case.
    /// </summary>
    public static string From(string text)
    {
        var readable = string.Concat(text.ToLowerInvariant().Take(LongestReadablePart).Select(c => char.IsAsciiLetterOrDigit(c) ? c : '-'));
        return readable == text ? text : $"{readable}-{Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(text)), 0, 8)}";
    }

    /// <summary>Whether a subject matches a pattern that may have wildcards.</summary>
    public static bool Covers(string pattern, string subject)
    {
        var (wanted, words) = (pattern.Split('.'), subject.Split('.'));
        var hasFittingLength = wanted[^1] == ">" ? words.Length >= wanted.Length : words.Length == wanted.Length;
        return hasFittingLength && wanted.Zip(words).All(pair => pair.First is "*" or ">" || pair.First == pair.Second);
    }
}
