namespace Phased.Outbox;

/// <summary>The <see cref="DeliveryState"/> of the outbox's rows, in SQL.</summary>
internal sealed class RowStates(SqlSession session)
{
    private readonly OutboxTables _t = session.Tables;

    private Sql Now => session.Lease.Now;

    private Sql IsWaitingForItsTime => $"{_t.DueAt} > {Now} AND {_t.Lease} IS NULL AND {_t.State} < {RowState.Done}";

    /// <summary>The condition that a row is in one of the three states in which an operator may change it.</summary>
    public Sql Is(DeliveryState state) => state switch
    {
        DeliveryState.Dead => (Sql)$"{_t.State} = {RowState.Dead}",

        // A row that was put off, or an attempt that was broken off, has an error and no attempt.
        DeliveryState.Retrying => (Sql)$"{IsWaitingForItsTime} AND ({_t.Attempts} > 0 OR ({_t.FailedAt} > 0 AND {_t.FirstDueAt} <= {Now}))",
        DeliveryState.Scheduled => (Sql)$"{IsWaitingForItsTime} AND {_t.Attempts} = 0 AND {_t.Waits} IS NULL",
        _ => throw new ArgumentOutOfRangeException(nameof(state)),
    };

    public Sql HasNotFailedSince(DateTimeOffset time) => $"COALESCE({_t.FailedAt}, 0) <= {time.ToUnixTimeMilliseconds()}";

    /// <summary>The number of the state of the row <c>r</c>. One that is done only has to pass its key on, and counts as delivered.</summary>
    /// <param name="startedHere">See <see cref="RowFilter.StartedHere"/>.</param>
    public Sql Number(IReadOnlyCollection<Guid>? startedHere)
    {
        var hasStarted = startedHere switch
        {
            null => Sql.Raw("1 = 1"),
            { Count: 0 } => (Sql)$"NOT ({session.IsMine})",
            _ => (Sql)$"(NOT ({session.IsMine}) OR {_t.Id} {session.Dialect.IsIn(startedHere)})",
        };

        // A row is parked only once a worker has seen that another comes first.
        Sql comesLater = $"""
            EXISTS (SELECT 1 FROM {_t.Table} h WHERE h.{_t.OrderKey} = r.{_t.OrderKey} AND h.{_t.Observer} = r.{_t.Observer}
            AND (h.{_t.Waits} = 0 OR (h.{_t.Waits} = 1 AND h.{_t.Seq} < r.{_t.Seq})))
            """;
        Sql isLive = $"{_t.Lease} IS NOT NULL AND {_t.DueAt} > {Now}";
        return $"""
            CASE WHEN {Is(DeliveryState.Dead)} THEN {NumberOf(DeliveryState.Dead)}
            WHEN {_t.State} = {RowState.Done} THEN {NumberOf(DeliveryState.Delivered)}
            WHEN {isLive} AND COALESCE({_t.Waits}, 0) = 0 AND {hasStarted} THEN {NumberOf(DeliveryState.Running)}
            WHEN {_t.Waits} = 1
            THEN CASE WHEN {_t.DueAt} IS NULL OR {comesLater} THEN {NumberOf(DeliveryState.Blocked)} ELSE {NumberOf(DeliveryState.Due)} END
            WHEN {Is(DeliveryState.Retrying)} THEN {NumberOf(DeliveryState.Retrying)}
            WHEN {Is(DeliveryState.Scheduled)} THEN {NumberOf(DeliveryState.Scheduled)}
            ELSE {NumberOf(DeliveryState.Due)} END
            """;
    }

    /// <summary>In the journal it is also the value of the <c>state</c> column.</summary>
    public static Sql NumberOf(DeliveryState state) => Sql.Literal((int)state);
}
