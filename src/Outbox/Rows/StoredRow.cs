namespace Phased.Extensibility;

/// <summary>The <c>state</c> column. The numbers are stored, so they never change.</summary>
[Experimental(Seams.DiagnosticId)]
public enum RowState
{
    /// <summary>Nothing speaks against delivering it.</summary>
    Ready = 0,

    /// <summary>A lease on it ran out, as happens to all rows of an instance that dies.</summary>
    Interrupted = 1,

    /// <summary>That happened twice, so it may be what kills the process.</summary>
    Suspect = 2,

    /// <summary>An attempt has begun with no other suspect running, and was counted beforehand.</summary>
    OnTrial = 3,

    /// <summary>An ordered row whose effect has committed. It only has to pass its key on.</summary>
    Done = 4,

    /// <summary>A dead letter.</summary>
    Dead = 5,

    /// <summary>Only in the journal: its observer has handled it.</summary>
    Delivered = 6,

    /// <summary>Only in the journal: an operator has removed it.</summary>
    Discarded = 7,

    /// <summary>Only in the journal: it was cancelled or replaced.</summary>
    Cancelled = 8,
}

/// <summary>One event for one observer, as the table holds it.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed record StoredRow
{
    /// <summary>The <see cref="Format"/> that every version reads.</summary>
    public const int FirstFormat = 1;

    /// <summary>
    /// The <see cref="Format"/> of rows that version 0.1 would mishandle, and so must leave alone. Such a row may have a
    /// <see cref="ScheduleKey"/> or a payload that needs restoring, and its transactional effect is recorded in the inbox.
    /// </summary>
    public const int LatestFormat = 2;

    /// <summary>Rows with more characters wait in memory without their text, which is read when their turn comes.</summary>
    public const int InlineSize = 16 * 1024;

    /// <summary>The most characters in <see cref="Observer"/>, which is short enough for every database's index.</summary>
    public const int MaxObserverLength = 200;

    /// <summary>The most characters in <see cref="SubjectKey"/>, likewise.</summary>
    public const int MaxSubjectLength = 200;

    /// <summary>The row's own id. Empty if the stored one is damaged.</summary>
    public required Guid Id { get; init; }

    /// <summary>The id that all rows of the event share.</summary>
    public required Guid EventId { get; init; }

    /// <summary>The stored name of the observer.</summary>
    public required string Observer { get; init; }

    /// <summary>The stored name of the event's type.</summary>
    public required string EventName { get; init; }

    /// <summary>The event's JSON. Null if it has not been read.</summary>
    public string? Payload { get; init; }

    /// <summary>The JSON of its trace, cause, carried values and qualifiers, if it has any.</summary>
    public string? Headers { get; init; }

    /// <summary>What its subject is found by, in an outbox with a journal. Empty if it has no subject.</summary>
    public string? SubjectKey { get; init; }

    /// <summary>The cause in its <see cref="Headers"/>, for the index of an outbox with a journal. It is not read back.</summary>
    public Guid? CausedBy { get; init; }

    /// <summary>Its number in the table. Zero if the row has not been read back.</summary>
    public long Seq { get; init; }

    /// <summary>A hash of the <see cref="IOrderedEvent.OrderKey"/>.</summary>
    public long? OrderKey { get; init; }

    /// <summary>A hash of the event's name and its <see cref="ICancellableEvent.ScheduleKey"/>. It shares the order key's column.</summary>
    public long? ScheduleKey { get; init; }

    /// <summary>Which rules it is stored by.</summary>
    public int Format { get; init; } = FirstFormat;

    /// <summary>Whether it is ordered, and has not been given its key's turn.</summary>
    public bool Waits { get; init; }

    /// <summary>How it has fared.</summary>
    public RowState State { get; init; }

    /// <summary>How many attempts count so far.</summary>
    public int Attempts { get; init; }

    internal bool IsReadable => CanRead(Format);

    internal static bool CanRead(int format) => format is >= FirstFormat and <= LatestFormat;
}
