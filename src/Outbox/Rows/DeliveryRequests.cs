namespace Phased.Extensibility;

/// <summary>The part of a <see cref="DeliveryQuery"/> that a database can answer. A row must match every member that is set.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed record RowFilter
{
    /// <summary>Its id is one of these. A list is never empty.</summary>
    public IReadOnlyCollection<Guid>? Ids { get; init; }

    /// <summary>Its id sorts after this one.</summary>
    public Guid? Above { get; init; }

    /// <summary>Its id sorts before this one.</summary>
    public Guid? Below { get; init; }

    /// <summary>The id of its event.</summary>
    public Guid? EventId { get; init; }

    /// <summary>The id of the event that caused its own.</summary>
    public Guid? CausedBy { get; init; }

    /// <summary>Its state.</summary>
    public DeliveryState? State { get; init; }

    /// <summary>It is stored under one of these observers.</summary>
    public IReadOnlyList<string>? Observers { get; init; }

    /// <summary>It is stored under one of these event names.</summary>
    public IReadOnlyList<string>? EventNames { get; init; }

    /// <summary>It has this <see cref="StoredRow.SubjectKey"/>, or was written without any.</summary>
    public string? SubjectKey { get; init; }

    /// <summary>Its payload has these lower-case letters and digits, in any case.</summary>
    public string? Word { get; init; }

    /// <summary>It has the order key and the observer of the row with this id. The state must be blocked.</summary>
    public Guid? WaitsFor { get; init; }

    /// <summary>It has neither failed nor finished since.</summary>
    public DateTimeOffset? AsOf { get; init; }

    /// <summary>Its number is no higher.</summary>
    public long? LastSeq { get; init; }

    /// <summary>
    /// If set, only these of this instance's leased rows count as running. The others wait in its memory, and count as due.
    /// </summary>
    public IReadOnlyCollection<Guid>? StartedHere { get; init; }
}

/// <summary>Asks for the first rows that match a filter, in the order of their ids.</summary>
/// <param name="Count">How many rows each statement returns at most.</param>
/// <param name="Window">How many rows it may look at.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record PageRequest(int Count, int Window)
{
    /// <summary>How much of an error a brief page has.</summary>
    public const int BriefErrorLength = 300;

    /// <summary>Whether the highest ids come first.</summary>
    public bool NewestFirst { get; init; }

    /// <summary>Whether to leave out the payloads, and all but the start of each error.</summary>
    public bool IsBrief { get; init; }

    /// <summary>Orders ids as the page does.</summary>
    internal int Compare(Guid left, Guid right) => NewestFirst ? right.CompareTo(left) : left.CompareTo(right);
}

/// <summary>The answer to a <see cref="PageRequest"/>.</summary>
/// <param name="Rows">All that match up to <paramref name="ReadTo"/>, in order. The text of a large one is left out.</param>
/// <param name="ReadTo">The id after which the next page begins. Null if there is none.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record RowPage(List<StoredDelivery> Rows, Guid? ReadTo);

/// <summary>A row of the outbox or a record of the journal, as an operator sees it.</summary>
/// <param name="Row">Its content.</param>
/// <param name="State">Its state when it was read.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record StoredDelivery(StoredRow Row, DeliveryState State)
{
    /// <summary>Whether its text has to be read by itself.</summary>
    public bool IsLarge { get; init; }

    /// <summary>Why it last failed.</summary>
    public string? Error { get; init; }

    /// <summary>When it first was, or will be, due.</summary>
    public DateTimeOffset FirstDueAt { get; init; }

    /// <summary>When it is next tried, or since when it has been due.</summary>
    public DateTimeOffset? DueAt { get; init; }

    /// <summary>When it last failed.</summary>
    public DateTimeOffset? FailedAt { get; init; }

    /// <summary>When its call began, if that has run for over a lease.</summary>
    public DateTimeOffset? SlowSince { get; init; }

    /// <summary>When it finished, if it has left the outbox.</summary>
    public DateTimeOffset? FinishedAt { get; init; }
}

/// <summary>The first row of an order key.</summary>
/// <param name="Id">Its id.</param>
/// <param name="Followers">How many rows wait behind it, up to <see cref="DeliveryDetails.MostCounted"/>.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record KeyHead(Guid Id, int Followers);

/// <summary>A moment in the life of an outbox, which tells later rows and failures from earlier ones.</summary>
/// <param name="Now">The database's time.</param>
/// <param name="LastSeq">The highest number of a row, or zero.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record OutboxMark(DateTimeOffset Now, long LastSeq);
