namespace Phased.Outbox;

/// <summary>
/// Makes a transactional observer's effect commit with the removal of its rows, or with a record of them in the inbox. It touches
/// the rows last, just before the commit, so that it holds no lock of the outbox while the observer waits for one of its own.
/// </summary>
/// <param name="call">The call.</param>
/// <param name="home">The outbox that has the rows.</param>
/// <param name="context">The context that the observer works on. Without one, it gets a connection to the outbox's database.</param>
/// <param name="registry">Knows where a tenant leads.</param>
/// <param name="inboxes">Finds the context's outbox.</param>
internal sealed class ExactlyOnce(RunningCall call, OutboxDatabase home, IOutboxSource? context, OutboxRegistry registry, Inboxes inboxes)
    : IDeliveryRecord, ITransactionParticipant, IAsyncDisposable
{
    private ScopedConnection? _own;
    private LocalTransaction? _transaction;

    public bool HasCommitted => _transaction?.Outcome == TransactionOutcome.Committed;

    /// <summary>Whether the transaction deletes the rows, but for ordered ones that have the turn.</summary>
    public bool HasRemovedRows { get; private set; }

    /// <summary>Whether the call of a single event was rolled back because another had had its effect.</summary>
    public bool WasRecordedBefore { get; private set; }

    private BoundObserver Observer => call.First.Observer;

    private IReadOnlyDictionary<string, string>? Carried => call.First.Occurrence.Envelope?.Carried;

    private CalledRows Rows => new(
        call.Rows.ConvertAll(static row => row.Row), [.. call.Events.Where(static e => e.IsFollower).Select(static e => e.Row)]);

    public static bool AppliesTo(BoundObserver observer) => observer.Transactional?.Propagation is Propagation.Required or Propagation.RequiresNew;

    /// <summary>Whether an earlier attempt may have left a record in place of removing the row.</summary>
    public static bool MayBeRecorded(LeasedRow row) =>
        row.Row is { Format: not StoredRow.FirstFormat } and not { State: RowState.Ready, Attempts: 0 } && AppliesTo(row.Observer);

    /// <summary>Tenants may share a database and differ in their login, so it is the event's own if that leads to the row.</summary>
    public DbConnection? Connect(IServiceProvider scope)
    {
        if (context is not null)
        {
            return null;
        }

        var knowsTenant = Carried is not null || home.Tenant is null;
        if (knowsTenant && home.Source.Connect(scope).DbConnection is var ofEvent && registry.Leads(ofEvent, Carried, home))
        {
            return ofEvent;
        }

        // As an async method, so that the carried values of the observer stay as they are.
        async ValueTask<DbConnection> ConnectHomeAsync() => (_own = home.Connect()).Connection.DbConnection;
        return ConnectHomeAsync().Finish();
    }

    public async ValueTask AroundAsync(
        IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> observe, CancellationToken cancellationToken)
    {
        _transaction = transaction as LocalTransaction
            ?? throw new InvalidOperationException($"Observer {Observer.Name} has no database transaction to keep a record in.");
        var database = context is null ? home : inboxes.Find(context, LayoutOf(context, scope), _transaction, Carried);
        try
        {
            if (database == home)
            {
                _transaction.GetOrEnlist(static (_, self) => self, this);
                await observe().ConfigureAwait(false);
            }
            else if (await TryRecordElsewhereAsync(database, Execution.Asynchronous(cancellationToken)).ConfigureAwait(false))
            {
                await observe().ConfigureAwait(false);
            }
        }
        catch (Exception exception) when (call.Events.Count > 1)
        {
            // Whatever DontRollbackOn lists, the events that the batch did not get to must not count as delivered.
            _transaction.Doom(exception);
            throw;
        }
    }

    /// <summary>An execution strategy or middleware may run the observer again in the same call.</summary>
    public void OnCompleted(TransactionOutcome outcome)
    {
        if (outcome == TransactionOutcome.RolledBack)
        {
            call.OnRolledBack();
        }
    }

    public async ValueTask<bool> SealAsync(Execution execution)
    {
        var store = await home.JoinAsync(_transaction!, execution).ConfigureAwait(false);
        var wereRenewed = call.BeginCompletion();
        var cannotTouchRows = wereRenewed && await store.WritesOnSnapshotAsync(execution).ConfigureAwait(false);
        if (!await (cannotTouchRows ? RequireRecordsAsync(execution) : store.CompleteAsync(Rows, execution)).ConfigureAwait(false))
        {
            throw LeaseLost();
        }

        call.OnCommitting();
        HasRemovedRows = !cannotTouchRows;
        var recorded = call.Events.FindAll(static e => e.Row.Format != StoredRow.FirstFormat);
        if (await RecordAsync(store, recorded, execution).ConfigureAwait(false) > 0)
        {
            WasRecordedBefore = call.Events.Count == 1;
            throw Repeated();
        }

        return true;
    }

    public ValueTask DisposeAsync() => _own?.DisposeAsync(Execution.Asynchronous()) ?? ValueTask.CompletedTask;

    private static OutboxLayout LayoutOf(IOutboxSource context, IServiceProvider scope) =>
        context.Connect(scope).Layout ?? throw new InvalidOperationException(Inboxes.NoInbox(context));

    /// <summary>Returns how many had a record already.</summary>
    private static async ValueTask<int> RecordAsync(IOutboxStore store, List<RowEvent> events, Execution execution)
    {
        var repeats = 0;
        foreach (var read in events)
        {
            repeats += await store.TryRecordAsync(read.Row.Id, execution).ConfigureAwait(false) ? 0 : 1;
        }

        return repeats;
    }

    /// <summary>Returns false if the effect is there already.</summary>
    private async ValueTask<bool> TryRecordElsewhereAsync(OutboxDatabase database, Execution execution)
    {
        try
        {
            var store = await database.JoinAsync(_transaction!, execution).ConfigureAwait(false);
            var repeats = await RecordAsync(store, call.Events, execution).ConfigureAwait(false);
            if (repeats > 0 && repeats < call.Events.Count)
            {
                throw Repeated();
            }

            return repeats == 0;
        }
        catch (Exception exception)
        {
            // It is not the observer's exception, so DontRollbackOn must not let it commit.
            _transaction!.Doom(exception);
            throw;
        }
    }

    /// <summary>
    /// The transaction's snapshot is older than the renewed rows, so it can only insert. Another connection therefore gives them the
    /// format that tells whoever gets them next to look for a record.
    /// </summary>
    private ValueTask<bool> RequireRecordsAsync(Execution execution)
    {
        for (var index = 0; index < call.Events.Count; index++)
        {
            call.Events[index] = call.Events[index] with { Row = call.Events[index].Row with { Format = StoredRow.LatestFormat } };
        }

        call.Rows.ForEach(static row => row.Row = row.Row with { Format = StoredRow.LatestFormat });
        return home.RunAsync(store => store.RequireRecordsAsync(Rows, execution), execution);
    }

    /// <summary>In a batch it is not known which row that was. Each finds out when it is tried singly.</summary>
    private InvalidOperationException LeaseLost()
    {
        if (call.Events is [var only])
        {
            only.Holder.Lose();
        }

        return new($"Observer {Observer.Name} lost its lease on {call.Events[0].Row.EventName}, so its transaction is rolled back.");
    }

    private InvalidOperationException Repeated() =>
        new($"Observer {Observer.Name} has had its effect for an event of this call before, so its transaction is rolled back.");

    internal sealed class Factory(OutboxRegistry registry, Inboxes inboxes)
    {
        /// <summary>Null for an observer that begins no transaction, or names a context of which the outbox knows nothing.</summary>
        public ExactlyOnce? For(RunningCall call, OutboxDatabase home)
        {
            if (!AppliesTo(call.First.Observer))
            {
                return null;
            }

            var named = call.First.Observer.Transactional!.Context;
            var context = registry.FindContext(named);
            return context is not null || named is null || named == typeof(DbConnection) ? new(call, home, context, registry, inboxes) : null;
        }
    }
}
