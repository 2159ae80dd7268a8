namespace Phased.Extensibility;

/// <summary>The rows of one stored name and format, which are next to each other in the index of due rows.</summary>
/// <param name="Observer">The stored name.</param>
/// <param name="Format">The format.</param>
[Experimental(Seams.DiagnosticId)]
public readonly record struct RowRange(string Observer, int Format)
{
    /// <summary>If set, rows that have been due for longer are passed over, and with them what deleted rows left in the index.</summary>
    public TimeSpan? Lookback { get; init; }
}

/// <summary>Asks for a lease on the rows of one observer that have been due longest.</summary>
/// <param name="Range">Where to look.</param>
/// <param name="Count">How many rows to lease at most.</param>
/// <param name="From">Where the last claim ended, if the next may go on from there.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ClaimRequest(RowRange Range, int Count, (long DueAt, long Seq)? From)
{
    /// <summary>The stored names of events that are left for other instances.</summary>
    public IReadOnlyCollection<string> LeftOutEvents { get; init; } = [];
}

/// <summary>What a claim has leased.</summary>
/// <param name="Rows">The leased rows.</param>
/// <param name="MayHaveMore">Whether more rows may be due.</param>
/// <param name="End">Where the next claim may go on.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ClaimResult(List<StoredRow> Rows, bool MayHaveMore, (long DueAt, long Seq)? End = null);

/// <summary>What a poll finds for one observer and format.</summary>
/// <param name="Range">Whose rows they are.</param>
/// <param name="DueIn">The milliseconds until the first of them is due.</param>
[Experimental(Seams.DiagnosticId)]
public readonly record struct DueObserver(RowRange Range, long DueIn);

/// <summary>What a poll finds.</summary>
/// <param name="Observers">Those that have rows.</param>
/// <param name="PagesRead">How many of the table's pages that took. Zero if the database does not say.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record PollResult(IReadOnlyList<DueObserver> Observers, long PagesRead);

/// <summary>An attempt that failed.</summary>
/// <param name="Id">The row.</param>
/// <param name="Attempts">How many attempts count so far.</param>
/// <param name="Error">What went wrong.</param>
/// <param name="RetryIn">Null to make the row a dead letter.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record FailedAttempt(Guid Id, int Attempts, string Error, TimeSpan? RetryIn);

/// <summary>What a change of leased rows has reached. A row that is in neither set is no longer this instance's.</summary>
/// <param name="Changed">The rows that it has changed.</param>
/// <param name="Locked">Those that another transaction has locked. They are as they were.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ChangeResult(IReadOnlySet<Guid> Changed, IReadOnlySet<Guid> Locked);

/// <summary>The rows whose events one call has had.</summary>
/// <param name="Leased">Those that this instance holds.</param>
/// <param name="Followers">Rows that wait right behind one of those on its key, which keeps others from taking them.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record CalledRows(IReadOnlyList<StoredRow> Leased, IReadOnlyList<StoredRow> Followers);

/// <summary>An outbox's status, as far as a few pages tell it.</summary>
/// <param name="Status">What was seen.</param>
/// <param name="IsComplete">False if the counts are lower bounds, and the oldest row is that of a sample.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record OutboxSample(OutboxStatus Status, bool IsComplete);
