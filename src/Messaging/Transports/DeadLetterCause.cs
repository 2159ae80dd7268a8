using System.Globalization;

namespace Phased.Messaging;

/// <summary>Why a message is a dead letter.</summary>
/// <param name="Reason">One word for programs: <c>oversized</c>, <c>malformed</c>, <c>unknown</c> or <c>failed</c>.</param>
/// <param name="Error">The details, for people.</param>
/// <param name="StackTrace">The whole exception.</param>
/// <param name="Attempts">How often it was fired.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record DeadLetterCause(string Reason, string Error, string StackTrace, int Attempts)
{
    /// <summary>The header that has <see cref="Attempts"/>.</summary>
    public const string AttemptsHeader = "phased-attempts";

    private const string ReasonHeader = "phased-reason";
    private const string ErrorHeader = "phased-error";
    private const string StackTraceHeader = "phased-exception";

    // Brokers limit the size of all headers together, and an error may quote the message.
    private const int LongestText = 4_000;

    /// <summary>The headers of the dead letter. Their values may have any character.</summary>
    public IEnumerable<KeyValuePair<string, string>> ToHeaders() =>
    [
        new(ReasonHeader, Reason),
        new(ErrorHeader, Error),
        new(StackTraceHeader, StackTrace),
        new(AttemptsHeader, Attempts.ToString(CultureInfo.InvariantCulture)),
    ];

    internal static DeadLetterCause Of(string reason, Exception exception, int attempts) =>
        new(reason, Shorten(exception.Message), Shorten(exception.ToString()), attempts);

    /// <summary>One that the broker has moved by itself has no such headers.</summary>
    internal static DeadLetterCause ReadFrom(TransportMessage letter) => new(
        letter.FindHeader(ReasonHeader) ?? "failed",
        letter.FindHeader(ErrorHeader) ?? "The broker has moved it aside, as it does after too many deliveries that were not acknowledged.",
        letter.FindHeader(StackTraceHeader) ?? "",
        int.TryParse(letter.FindHeader(AttemptsHeader), CultureInfo.InvariantCulture, out var attempts) ? attempts : 0);

    private static string Shorten(string text)
    {
        if (text.Length <= LongestText)
        {
            return text;
        }

        var end = char.IsHighSurrogate(text[LongestText - 1]) ? LongestText - 1 : LongestText;
        return $"{text[..end]}...";
    }
}
