namespace Phased.Extensibility;

/// <summary>Asks whose turn it is on some order keys of one observer.</summary>
/// <param name="Names">The names under which the observer's rows may be stored.</param>
/// <param name="Delivered">Rows that had their key's turn, and are to be deleted.</param>
/// <param name="Candidates">Leased rows that have no turn yet. Those that do not get it are parked.</param>
/// <param name="TakesHeads">Whether to lease the next row of a key, or leave it due for any worker.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record TurnRequest(IReadOnlyList<string> Names, List<StoredRow> Delivered, List<StoredRow> Candidates, bool TakesHeads)
{
    /// <summary>Further rows that were delivered during those turns. They are deleted too, unless the turn has been lost.</summary>
    public List<StoredRow> Covered { get; init; } = [];

    /// <summary>How many of the rows behind the granted ones to read, in all.</summary>
    public int Followers { get; init; }

    /// <summary>With more granted rows than this, no followers are read.</summary>
    public int MostLeaders { get; init; }
}

/// <summary>The answer to a <see cref="TurnRequest"/>.</summary>
/// <param name="Granted">The rows that this instance may now deliver.</param>
/// <param name="MadeRowsDue">Whether others were left due for any worker.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record TurnResult(List<StoredRow> Granted, bool MadeRowsDue)
{
    /// <summary>The rows that come next on the keys of the granted ones, in order. They are not leased.</summary>
    public List<StoredRow> Followers { get; init; } = [];

    /// <summary>The keys on which nothing was done, because another transaction has locked them or one of their rows.</summary>
    public IReadOnlySet<long> LockedKeys { get; init; } = new HashSet<long>();
}
