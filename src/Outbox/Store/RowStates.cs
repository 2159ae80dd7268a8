namespace Phased.Outbox;

/// <summary>The <see cref="DeliveryState"/> of the outbox's rows, in SQL.</summary>
internal sealed class RowStates(SqlSession session)
{
    /// <summary>In milliseconds. A statement's time is that of its start, and it may see what others write while it runs.</summary>
    private const long LongestStatement = 60_000;

    private readonly OutboxTables _t = session.Tables;

    private Sql Now => session.Lease.Now;

    private Sql IsWaitingForItsTime => $"{_t.DueAt} > {Now} AND {_t.Lease} IS NULL AND {_t.State} < {RowState.Done}";

    /// <summary>A row that was put off, or whose attempt was broken off, has a failure and no attempt.</summary>
    private Sql HasFailed => $"({_t.Attempts} > 0 OR (COALESCE({_t.FailedAt}, 0) > 0 AND {_t.FirstDueAt} <= {Now}))";

    private Sql WaitsForItsTurn => $"{_t.Waits} = 1";

    /// <summary>A row is parked only once a worker has seen that another comes first.</summary>
    private Sql IsBehindAnother => $"""
        ({_t.DueAt} IS NULL OR EXISTS (SELECT 1 FROM {_t.Table} h WHERE h.{_t.OrderKey} = r.{_t.OrderKey} AND h.{_t.Observer} = r.{_t.Observer}
        AND (h.{_t.Waits} = 0 OR (h.{_t.Waits} = 1 AND h.{_t.Seq} < r.{_t.Seq}))))
        """;

    /// <summary>The condition that a row is in one of the three states in which an operator may change it.</summary>
    public Sql Is(DeliveryState state) => state switch
    {
        DeliveryState.Dead => (Sql)$"{_t.State} = {RowState.Dead}",
        DeliveryState.Retrying => (Sql)$"{IsWaitingForItsTime} AND {HasFailed}",
        DeliveryState.Scheduled => (Sql)$"{IsWaitingForItsTime} AND NOT {HasFailed} AND {_t.Waits} IS NULL",
        _ => throw new ArgumentOutOfRangeException(nameof(state)),
    };

    public Sql HasNotFailedSince(DateTimeOffset time) => IsNotSince($"COALESCE({_t.FailedAt}, 0)", time);

    /// <summary>A time that is still to come is from before the clock was set back.</summary>
    public Sql IsNotSince(Sql column, DateTimeOffset time) =>
        $"({column} <= {time.ToUnixTimeMilliseconds()} OR {column} > {Now} + {Sql.Literal(LongestStatement)})";

    /// <summary>
    /// The number of the state of the row <c>r</c>. One that is done only has to pass its key on, and counts as delivered.
    /// </summary>
    /// <param name="startedHere">See <see cref="RowFilter.StartedHere"/>.</param>
    public Sql Number(IReadOnlyCollection<Guid>? startedHere)
    {
        // The first that holds counts.
        (Sql Condition, DeliveryState State)[] cases =
        [
            (Is(DeliveryState.Dead), DeliveryState.Dead),
            ($"{_t.State} = {RowState.Done}", DeliveryState.Delivered),
            ($"{WaitsForItsTurn} AND {IsBehindAnother}", DeliveryState.Blocked),
            (WaitsForItsTurn, DeliveryState.Due),
            ($"{_t.Lease} IS NOT NULL AND {_t.DueAt} > {Now} AND {HasStarted(startedHere)}", DeliveryState.Running),
            (Is(DeliveryState.Retrying), DeliveryState.Retrying),
            (Is(DeliveryState.Scheduled), DeliveryState.Scheduled),
        ];
        var branches = Sql.Join(" ", cases, static one => $"WHEN {one.Condition} THEN {NumberOf(one.State)}");
        return $"CASE {branches} ELSE {NumberOf(DeliveryState.Due)} END";
    }

    /// <summary>In the journal it is also the value of the <c>state</c> column.</summary>
    public static Sql NumberOf(DeliveryState state) => Sql.Literal((int)state);

    private Sql HasStarted(IReadOnlyCollection<Guid>? startedHere) => startedHere switch
    {
        null => Sql.Raw("1 = 1"),
        { Count: 0 } => (Sql)$"NOT ({session.IsMine})",
        _ => (Sql)$"(NOT ({session.IsMine}) OR {_t.Id} {session.Dialect.IsIn(startedHere)})",
    };
}
