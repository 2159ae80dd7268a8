namespace Phased.Outbox;

/// <summary>Reads columns without throwing for what a damaged row may hold, because one such row must not stop a batch.</summary>
internal static class RowReading
{
    /// <summary>How many columns <see cref="ReadRow"/> reads.</summary>
    public const int RowColumnCount = 12;

    private static readonly long EarliestTime = DateTimeOffset.MinValue.ToUnixTimeMilliseconds();
    private static readonly long LatestTime = DateTimeOffset.MaxValue.ToUnixTimeMilliseconds();

    /// <summary>Reads the <see cref="OutboxTables.RowColumns"/>.</summary>
    public static StoredRow ReadRow(this DbDataReader reader)
    {
        var (key, waits, format) = (reader.NumberAt(7), reader.NumberAt(8), reader.CountAt(11));
        var isCancellable = format != StoredRow.FirstFormat && waits is null;
        return new()
        {
            Seq = reader.GetInt64(0),
            Id = reader.IdAt(1),
            EventId = reader.IdAt(2),
            Observer = reader.GetString(3),
            EventName = reader.GetString(4),
            Payload = reader.TextAt(5),
            Headers = reader.TextAt(6),
            OrderKey = isCancellable ? null : key,
            ScheduleKey = isCancellable ? key : null,
            Waits = !isCancellable && key is not null && waits != 0,
            State = (RowState)reader.CountAt(9),
            Attempts = reader.CountAt(10),
            Format = format,
        };
    }

    public static string? TextAt(this DbDataReader reader, int column) => reader.IsDBNull(column) ? null : reader.GetString(column);

    /// <summary>Drivers disagree about the width of a computed number.</summary>
    public static long? NumberAt(this DbDataReader reader, int column) => reader.GetValue(column) switch
    {
        long number => number,
        int number => number,
        short number => number,
        decimal number => long.CreateSaturating(number),
        double number => long.CreateSaturating(number),
        _ => null,
    };

    public static int CountAt(this DbDataReader reader, int column) => (int)Math.Clamp(reader.NumberAt(column) ?? 0, 0, int.MaxValue - 1);

    public static DateTimeOffset? TimeAt(this DbDataReader reader, int column) => reader.NumberAt(column) is { } milliseconds
        ? DateTimeOffset.FromUnixTimeMilliseconds(Math.Clamp(milliseconds, EarliestTime, LatestTime))
        : null;

    /// <summary>Reads <c>failed_at</c>, which holds the negative of a slow call's start while that call runs.</summary>
    public static (DateTimeOffset? FailedAt, DateTimeOffset? SlowSince) FailureAt(this DbDataReader reader, int column) =>
        reader.TimeAt(column) is var time && time < DateTimeOffset.UnixEpoch
            ? (null, DateTimeOffset.UnixEpoch + (DateTimeOffset.UnixEpoch - time))
            : (time, null);

    /// <summary>Empty if it is no id, which a column of text allows.</summary>
    public static Guid IdAt(this DbDataReader reader, int column)
    {
        try
        {
            return reader.GetGuid(column);
        }
        catch (FormatException)
        {
            return Guid.Empty;
        }
    }
}
