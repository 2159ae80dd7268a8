using System.Globalization;

namespace Phased.Outbox;

/// <summary>The text of <see cref="DeliveryQuery.Counted"/>: each database that a count has covered, by its key, and how far.</summary>
internal static class CountMarks
{
    public static string Write(IEnumerable<(OutboxDatabase Database, OutboxMark Mark)> marks) => string.Join(
        '_', marks.Select(static one => FormattableString.Invariant($"{one.Database.Key}.{one.Mark.Now.UtcTicks}.{one.Mark.LastSeq}")));

    /// <exception cref="ArgumentException">It is not what <see cref="Write"/> returns.</exception>
    public static Dictionary<string, OutboxMark> Read(string text)
    {
        var marks = new Dictionary<string, OutboxMark>();
        foreach (var entry in text.Split('_', StringSplitOptions.RemoveEmptyEntries))
        {
            if (entry.Split('.') is not [var key, var ticksText, var seqText]
                || !long.TryParse(ticksText, CultureInfo.InvariantCulture, out var ticks)
                || !long.TryParse(seqText, CultureInfo.InvariantCulture, out var lastSeq))
            {
                throw new ArgumentException($"The query's {nameof(DeliveryQuery.Counted)} is not that of a preview. Count again.");
            }

            marks[key] = new(new(ticks, TimeSpan.Zero), lastSeq);
        }

        return marks;
    }
}
