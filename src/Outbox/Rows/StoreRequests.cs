namespace Phased.Extensibility;

/// <summary>Asks for a lease on the rows of one observer that have been due longest.</summary>
/// <param name="Observer">The stored name.</param>
/// <param name="Count">How many rows to lease at most.</param>
/// <param name="From">Where the last claim ended, if the next may go on from there.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ClaimRequest(string Observer, int Count, (long DueAt, long Seq)? From);

/// <summary>What a claim has leased.</summary>
/// <param name="Rows">The leased rows.</param>
/// <param name="MayHaveMore">Whether more rows may be due.</param>
/// <param name="End">Where the next claim may go on.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ClaimResult(List<StoredRow> Rows, bool MayHaveMore, (long DueAt, long Seq)? End = null);

/// <summary>What a poll finds for one observer and format.</summary>
/// <param name="Observer">The stored name.</param>
/// <param name="Format">The format of the rows.</param>
/// <param name="DueIn">The milliseconds until the first of them is due.</param>
[Experimental(Seams.DiagnosticId)]
public readonly record struct DueObserver(string Observer, long Format, long DueIn);

/// <summary>An attempt that failed.</summary>
/// <param name="Id">The row.</param>
/// <param name="Attempts">How many attempts count so far.</param>
/// <param name="Error">What went wrong.</param>
/// <param name="RetryIn">Null to make the row a dead letter.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record FailedAttempt(Guid Id, int Attempts, string Error, TimeSpan? RetryIn);

/// <summary>Asks whose turn it is on some order keys of one observer.</summary>
/// <param name="Names">The names under which the observer's rows may be stored.</param>
/// <param name="Delivered">Rows that had their key's turn, and are to be deleted.</param>
/// <param name="Candidates">Leased rows that have no turn yet. Those that do not get it are parked.</param>
/// <param name="TakesHeads">Whether to lease the next row of a key, or leave it due for any worker.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record TurnRequest(IReadOnlyList<string> Names, List<StoredRow> Delivered, List<StoredRow> Candidates, bool TakesHeads);

/// <summary>The answer to a <see cref="TurnRequest"/>.</summary>
/// <param name="Granted">The rows that this instance may now deliver.</param>
/// <param name="MadeRowsDue">Whether others were left due for any worker.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record TurnResult(List<StoredRow> Granted, bool MadeRowsDue);
