namespace Phased.Extensibility;

/// <summary>Asks for a lease on the rows of one observer that have been due longest.</summary>
/// <param name="Observer">The stored name.</param>
/// <param name="Count">How many rows to lease at most.</param>
/// <param name="From">Where the last claim ended, if the next may go on from there.</param>
[Experimental("PHD9001")]
public sealed record ClaimRequest(string Observer, int Count, (long DueAt, long Seq)? From);

/// <summary>What a claim has leased.</summary>
/// <param name="Rows">The leased rows.</param>
/// <param name="MayHaveMore">Whether more rows may be due.</param>
/// <param name="End">Where the next claim may go on.</param>
[Experimental("PHD9001")]
public sealed record ClaimResult(List<StoredRow> Rows, bool MayHaveMore, (long DueAt, long Seq)? End = null);
