using System.Globalization;

namespace Phased;

/// <summary>Writes figures for people, the same way in every culture.</summary>
internal static class Wording
{
    public static string Number(long number) => number switch
    {
        < 1_000_000 => Invariant(number, "N0"),
        < 1_000_000_000 => $"{Invariant(number / 1e6, "0.#")}M",
        _ => $"{Invariant(number / 1e9, "#,0.#")}B",
    };

    public static string Exact(long number) => Invariant(number, "N0");

    public static string Count(long number, string noun) => $"{Number(number)} {Inflect(noun, number)}";

    public static string ExactCount(long number, string noun) => $"{Exact(number)} {Inflect(noun, number)}";

    /// <summary>Ends a foreign text with a full stop, so that another can follow it.</summary>
    public static string Sentence(string text) => $"{text.TrimEnd().TrimEnd('.')}.";

    public static string Utc(DateTimeOffset time) => time.UtcDateTime.ToString("yyyy-MM-dd HH:mm:ss 'UTC'", CultureInfo.InvariantCulture);

    public static string Duration(TimeSpan time) => time switch
    {
        { TotalMilliseconds: < 1 } => $"{Rounded(time.TotalMicroseconds)} µs",
        { TotalSeconds: < 1 } => $"{Rounded(time.TotalMilliseconds)} ms",
        { TotalMinutes: < 1 } => $"{Rounded(time.TotalSeconds)} s",
        { TotalHours: < 1 } => $"{Rounded(time.TotalMinutes)} min",
        { TotalDays: < 2 } => $"{Rounded(time.TotalHours)} h",
        _ => $"{Rounded(time.TotalDays)} days",
    };

    public static string Ago(DateTimeOffset then, DateTimeOffset now) =>
        (long)(now - then).TotalSeconds is > 0 and var seconds ? $"{Duration(TimeSpan.FromSeconds(seconds))} ago" : "just now";

    public static string Relative(DateTimeOffset time, DateTimeOffset now) =>
        (long)(time - now).TotalSeconds is > 0 and var seconds ? $"in {Duration(TimeSpan.FromSeconds(seconds))}" : Ago(time, now);

    private static string Inflect(string noun, long number) => number == 1 ? noun : noun.EndsWith('y') ? $"{noun[..^1]}ies" : $"{noun}s";

    private static string Rounded(double value) => Invariant(value, value < 10 ? "0.#" : "N0");

    private static string Invariant(double value, string format) => value.ToString(format, CultureInfo.InvariantCulture);
}
