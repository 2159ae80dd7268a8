using System.Security.Cryptography;
using System.Text;

namespace Phased;

/// <summary>Kafka's rules for names. Offsets and the inbox are kept under these names, so the rules must never change.</summary>
internal static class Names
{
    public const int LongestTopic = 249;

    public static bool IsTopic(string? name, int longest) =>
        name is { Length: > 0 } and not ("." or "..") && name.Length <= longest && name.All(letter => letter == '.' || IsPlain(letter));

    /// <summary>What follows the last dot stands for one service alone, and can be part of a topic's name.</summary>
    public static string GroupOf(string topic, string service)
    {
        if (service.All(IsPlain))
        {
            return $"{topic}.{service}";
        }

        var plain = string.Concat(service.Select(letter => IsPlain(letter) ? letter : '-'));
        return $"{topic}.{plain}-{Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(service)), 0, 4)}";
    }

    private static bool IsPlain(char letter) => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '_';
}
