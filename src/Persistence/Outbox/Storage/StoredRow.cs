using System.Data.Common;

namespace Phased;

/// <summary>The <c>state</c> column. The numbers are stored, so they never change.</summary>
internal enum RowState
{
    Ready = 0,

    /// <summary>A lease on it ran out, as happens to all rows of an instance that dies.</summary>
    Interrupted = 1,

    /// <summary>That happened twice, so it may be what kills the process.</summary>
    Suspect = 2,

    /// <summary>An attempt has begun with no other suspect running, and was counted beforehand.</summary>
    OnTrial = 3,

    /// <summary>An ordered row whose effect has committed. It only has to pass its key on.</summary>
    Done = 4,

    Dead = 5,
}

/// <summary>One event for one observer, as the table holds it.</summary>
internal sealed record StoredRow
{
    public const int CurrentFormat = 1;

    /// <summary>Larger rows wait in memory without their text, which is read when their turn comes.</summary>
    public const int InlineSize = 16 * 1024;

    public static Sql Format { get; } = Sql.Literal(CurrentFormat);

    public required Guid Id { get; init; }

    public required Guid EventId { get; init; }

    public required string Observer { get; init; }

    public required string EventName { get; init; }

    /// <summary>Null if it has not been read.</summary>
    public string? Payload { get; init; }

    public string? Headers { get; init; }

    /// <summary>Zero if the row has not been read back.</summary>
    public long Seq { get; init; }

    /// <summary>A hash of the <see cref="IOrderedEvent.OrderKey"/>.</summary>
    public long? OrderKey { get; init; }

    /// <summary>Whether it is ordered, and has not been given its key's turn.</summary>
    public bool Waits { get; init; }

    public RowState State { get; init; }

    public int Attempts { get; init; }

    /// <summary>What <see cref="Read"/> reads.</summary>
    public static Sql Columns(OutboxLayout t)
    {
        Sql isSmall = $"{t.Size} <= {Sql.Literal(InlineSize)}";
        return $"""
            {t.Seq}, {t.Id}, {t.EventId}, {t.Observer}, {t.EventName}, CASE WHEN {isSmall} THEN {t.Payload} END, CASE WHEN {isSmall} THEN {t.Headers} END,
            {t.OrderKey}, {t.Waits}, {t.State}, {t.Attempts}
            """;
    }

    public static StoredRow Read(DbDataReader reader) => new()
    {
        Seq = reader.GetInt64(0),
        Id = reader.IdAt(1),
        EventId = reader.IdAt(2),
        Observer = reader.GetString(3),
        EventName = reader.GetString(4),
        Payload = reader.TextAt(5),
        Headers = reader.TextAt(6),
        OrderKey = reader.NumberAt(7),
        Waits = reader.NumberAt(7) is not null && reader.NumberAt(8) != 0,
        State = (RowState)reader.CountAt(9),
        Attempts = reader.CountAt(10),
    };
}

/// <summary>Reads columns without throwing for what a damaged row may hold, because one such row must not stop a batch.</summary>
internal static class RowReading
{
    public static string? TextAt(this DbDataReader reader, int column) => reader.IsDBNull(column) ? null : reader.GetString(column);

    /// <summary>Providers disagree about the width of a computed number.</summary>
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
        ? DateTimeOffset.FromUnixTimeMilliseconds(Math.Clamp(milliseconds, DateTimeOffset.MinValue.ToUnixTimeMilliseconds(), DateTimeOffset.MaxValue.ToUnixTimeMilliseconds()))
        : null;

    /// <summary>Empty if it is no id, which SQLite allows.</summary>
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
