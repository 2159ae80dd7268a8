namespace Phased.Extensibility;

/// <summary>
/// One outbox over one open connection. Each member is atomic: in the application's transaction if the store has joined one, and
/// otherwise in one of its own. Those that do not return a task block, since the worker calls them on threads of its own, and they
/// wait for no other transaction's lock. A member that changes a leased row leaves alone one that another instance has taken over.
/// One that deletes a committed row records it in the journal, if there is one.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface IOutboxStore
{
    /// <summary>How many rows one call lists or is given at most, apart from new ones and those of an observer's batch.</summary>
    const int BatchSize = 256;

    /// <summary>Creates the tables if they are missing. Several instances may do that at once.</summary>
    ValueTask CreateTablesAsync(Execution execution);

    /// <summary>Says where the connection's session finds the table, such as in which schema. Null if that cannot vary.</summary>
    ValueTask<string?> LocateAsync(Execution execution);

    /// <summary>Writes new rows, and numbers them in the given order.</summary>
    ValueTask AppendAsync(IReadOnlyList<NewRow> rows, Execution execution);

    /// <summary>Locks some schedule keys, deletes their rows that are not leased, and writes new rows.</summary>
    ValueTask ReplaceAsync(IReadOnlyCollection<long> scheduleKeys, IReadOnlyList<NewRow> rows, Execution execution);

    /// <summary>Has a command of the application write the rows too. Returns false if they cannot travel that way.</summary>
    bool TryAppendTo(DbCommand command, IReadOnlyList<NewRow> rows);

    /// <summary>Ends such a command with a commit, which fails if <see cref="FenceAsync"/> has been given that id first.</summary>
    /// <remarks>It is called only if <see cref="DescribeServer"/> lists <see cref="ServerFacts.TablesThatMaySkipRows"/>.</remarks>
    void AppendCommitTo(DbCommand command, Guid fenceId);

    /// <summary>Does what <see cref="ReplaceAsync"/> does in a transaction of its own, and makes a call just before it commits.</summary>
    ValueTask WriteAloneAsync(IReadOnlyCollection<long> scheduleKeys, IReadOnlyList<NewRow> rows, Func<ValueTask> beforeCommit, Execution execution);

    /// <summary>
    /// Looks for a row whose commit got no reply. If it is absent, inserts and deletes a row with its id, which waits for a transaction
    /// that is still open. It throws if that one commits.
    /// </summary>
    /// <param name="row">The row.</param>
    /// <param name="fenceId">If given, it is recorded in the inbox, which stops a command of <see cref="AppendCommitTo"/> that is still to arrive.</param>
    /// <param name="execution">The caller's manner.</param>
    ValueTask<FenceResult> FenceAsync(StoredRow row, Guid? fenceId, Execution execution);

    /// <summary>Returns null if the database cannot tell its servers apart.</summary>
    ServerFacts? DescribeServer();

    /// <summary>Deletes rows that this same transaction has written.</summary>
    ValueTask TakeBackAsync(IReadOnlyList<Guid> ids, Execution execution);

    /// <summary>Throws unless a transaction can be begun and committed.</summary>
    void Ping();

    /// <summary>Tells for each observer when its first row is due.</summary>
    PollResult Poll();

    /// <summary>Tells the same for some ranges, of the rows within their lookback and before a horizon.</summary>
    PollResult Poll(IReadOnlyList<RowRange> ranges, TimeSpan horizon);

    /// <summary>Leases due rows. One whose id is damaged becomes a dead letter instead.</summary>
    ClaimResult Claim(ClaimRequest request);

    /// <summary>Extends leases, also expired ones that nobody has taken over.</summary>
    ChangeResult Renew(IReadOnlyList<Guid> ids);

    /// <summary>Has a leased row say that its call is slow, until it is claimed again or fails. False if it is locked or lost.</summary>
    bool MarkSlow(Guid id, TimeSpan runningFor);

    /// <summary>Adds the text to a large row. Returns null if the row is no longer this instance's.</summary>
    ValueTask<StoredRow?> LoadAsync(StoredRow row, Execution execution);

    /// <summary>Counts an attempt before it starts, so that it counts even if it ends the process. False if the lease is lost.</summary>
    ValueTask<bool> BeginTrialAsync(Guid id, int attempts, Execution execution);

    /// <summary>
    /// Finishes rows in their observer's transaction. A leased one that is ordered stays for <see cref="PassTurns"/>. If it returns
    /// false a lease is lost, and the transaction must not commit.
    /// </summary>
    ValueTask<bool> CompleteAsync(CalledRows rows, Execution execution);

    /// <summary>Whether the application's transaction would fail on a row that has changed since its first read.</summary>
    ValueTask<bool> WritesOnSnapshotAsync(Execution execution);

    /// <summary>Gives rows the format whose effects are recorded in the inbox, all or none. False if a lease is lost.</summary>
    ValueTask<bool> RequireRecordsAsync(CalledRows rows, Execution execution);

    /// <summary>Deletes delivered rows, and gives back the others.</summary>
    ChangeResult Settle(IReadOnlyList<Guid> delivered, IReadOnlyList<Guid> untried, IReadOnlyList<FailedAttempt> failed);

    /// <summary>Passes order keys on under their lock, and answers each request.</summary>
    IReadOnlyList<TurnResult> PassTurns(IReadOnlyList<TurnRequest> requests);

    /// <summary>Moves a key's turn and lease from a delivered row to its first follower. If it returns false, nothing has changed.</summary>
    ValueTask<bool> HandOnAsync(StoredRow delivered, StoredRow follower, Execution execution);

    /// <summary>Records in the inbox that a row or a message has had its effect. Returns false if the record was already there.</summary>
    ValueTask<bool> TryRecordAsync(Guid id, Execution execution);

    /// <summary>Whether the inbox has that record.</summary>
    ValueTask<bool> HasRecordAsync(Guid id, Execution execution);

    /// <summary>Deletes one batch of the expired records of the inbox, and one of the journal. Returns whether there may be more.</summary>
    bool DeleteExpiredRecords();

    /// <summary>Returns the counts, and for how long the oldest pending row has been due.</summary>
    ValueTask<(OutboxStatus Status, TimeSpan Age)> ReadStatusAsync(Execution execution);

    /// <summary>Reads the status from a few pages, however large the table is. It counts at least so many dead letters, if there are.</summary>
    ValueTask<OutboxSample> SampleAsync(int deadLetters, Execution execution);

    /// <summary>Reads the whole outbox. An observer may be listed several times, once for each state.</summary>
    /// <param name="startedHere">See <see cref="RowFilter.StartedHere"/>.</param>
    /// <param name="execution">The caller's manner.</param>
    ValueTask<OutboxOverview> ReadOverviewAsync(IReadOnlyCollection<Guid>? startedHere, Execution execution);

    /// <summary>Reads a page of the outbox and the journal together.</summary>
    ValueTask<RowPage> ReadDeliveriesAsync(RowFilter filter, PageRequest page, Execution execution);

    /// <summary>Counts in the outbox and the journal together.</summary>
    ValueTask<long> CountDeliveriesAsync(RowFilter filter, Execution execution);

    /// <summary>Adds the text to a large row or record. Returns null if it is gone.</summary>
    ValueTask<StoredRow?> ReadTextAsync(StoredRow row, Execution execution);

    /// <summary>Reads the row that comes first on a key of an observer, if the key has any.</summary>
    ValueTask<KeyHead?> ReadHeadAsync(long orderKey, string observer, Execution execution);

    /// <summary>Reads the time, and the number of the latest row.</summary>
    ValueTask<OutboxMark> ReadMarkAsync(Execution execution);

    /// <summary>Makes those of some rows due that are still in a state, and have not failed since a time.</summary>
    ChangeResult Retry(IReadOnlyList<StoredRow> rows, DeliveryState state, DateTimeOffset asOf);

    /// <summary>Deletes those that <see cref="Retry"/> would change, and wakes the rows behind them.</summary>
    ChangeResult Discard(IReadOnlyList<StoredRow> rows, DeliveryState state, DateTimeOffset asOf);

    /// <summary>Lists all rows that have a due time and no lease. Only a test that skips time asks.</summary>
    ValueTask<IReadOnlyList<(Guid Id, DateTimeOffset DueAt)>> ReadFreeRowsAsync(Execution execution);

    /// <summary>Takes a span off the due time and the first due time of any number of rows, if they are still free. Returns how many were.</summary>
    ValueTask<int> BringNearerAsync(IReadOnlyList<Guid> ids, TimeSpan span, Execution execution);

    /// <summary>Whether there is a dead letter with that id.</summary>
    ValueTask<bool> IsDeadAsync(Guid id, Execution execution);
}
