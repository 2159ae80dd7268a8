namespace Phased.Outbox;

/// <summary>A stretch of one index whose entries are in the order of their ids, and what its rows must meet besides.</summary>
/// <param name="Table">The outbox or the journal. Statements call it <c>r</c>.</param>
/// <param name="Stretch">The condition that the index answers.</param>
/// <param name="Lead">The index's first column, unless that is the id.</param>
/// <param name="Checks">The other conditions.</param>
internal sealed record IndexWalk(OutboxTables Table, Sql Stretch, Sql? Lead, List<Sql> Checks)
{
    /// <summary>The checks are hidden from the planner, which might else take another index and sort what it finds there.</summary>
    public Sql Condition => Checks.Count == 0
        ? Stretch
        : (Sql)$"{Stretch} AND CASE WHEN {Sql.Join(" AND ", Checks, static check => check)} THEN 1 ELSE 0 END = 1";
}
