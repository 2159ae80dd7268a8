using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;

namespace Phased;

/// <summary>
/// EF's change tracker, which is also what saves. No interceptor can stand around a save, hold it in a transaction
/// inside the execution strategy, and tell when changes are discarded; a subclass of this can.
/// </summary>
internal sealed class HookedStateManager(StateManagerDependencies dependencies, ContextSession session) : StateManager(dependencies)
{
    public IEnumerable<InternalEntityEntry> Changed => GetEntriesForState(added: true, modified: true, deleted: true);

    /// <summary>Whether EF is writing without Phased, so that a transaction which it begins is its own business.</summary>
    public bool IsSavingPlainly { get; private set; }

    /// <summary>Goes up whenever changes stop being pending because a save accepted them, or a failed unit of work took them back.</summary>
    public int Accepts { get; set; }

    public static bool IsChanged(InternalEntityEntry entry) => entry.EntityState is EntityState.Added or EntityState.Modified or EntityState.Deleted;

    public static void Detach(IEnumerable<InternalEntityEntry> entries) => entries.ToList().ForEach(static entry => entry.SetEntityState(EntityState.Detached));

    public override int SaveChanges(bool acceptAllChangesOnSuccess) => SaveAsync(acceptAllChangesOnSuccess, async: false, default).Finish();

    public override Task<int> SaveChangesAsync(bool acceptAllChangesOnSuccess, CancellationToken cancellationToken = default) =>
        SaveAsync(acceptAllChangesOnSuccess, async: true, cancellationToken).AsTask();

    /// <summary>EF's own save.</summary>
    public ValueTask<int> WriteAsync(bool accept, bool async, CancellationToken cancellationToken) =>
        async ? new(base.SaveChangesAsync(accept, cancellationToken)) : new(base.SaveChanges(accept));

    /// <summary>Accepts written changes as a save would.</summary>
    public void Accept(IEnumerable<InternalEntityEntry> written)
    {
        SavingChanges = true;
        try
        {
            foreach (var entry in written.ToList())
            {
                entry.AcceptChanges();
            }
        }
        finally
        {
            SavingChanges = false;
        }
    }

    public void Detect()
    {
        if (Context.ChangeTracker.AutoDetectChangesEnabled)
        {
            Context.ChangeTracker.DetectChanges();
        }
    }

    /// <summary>Whether a save would write or fire anything.</summary>
    public bool NeedsSave() => Context.ChangeTracker.HasChanges() || session.WaitingIfAny is { IsEmpty: false } || session.EntityEvents?.Collect() == true;

    public override void OnTracked(InternalEntityEntry internalEntityEntry, bool fromQuery)
    {
        session.WaitingIfAny?.Changes.Note(internalEntityEntry, EntityState.Detached);
        base.OnTracked(internalEntityEntry, fromQuery);
    }

    public override void OnStateChanged(InternalEntityEntry internalEntityEntry, EntityState oldState)
    {
        Accepts += SavingChanges ? 1 : 0;
        session.WaitingIfAny?.Changes.Note(internalEntityEntry, oldState);
        base.OnStateChanged(internalEntityEntry, oldState);
    }

    /// <summary>EF calls it when the tracker is cleared, and with <paramref name="resetting"/> when the context is disposed or pooled.</summary>
    public override void Unsubscribe(bool resetting)
    {
        if (resetting)
        {
            session.Enrolment?.OnLeaving(session);
        }

        session.OnCleared();
        base.Unsubscribe(resetting);
    }

    private ValueTask<int> SaveAsync(bool accept, bool async, CancellationToken cancellationToken)
    {
        var hasEvents = session.EntityEvents?.Collect() == true || session.WaitingIfAny is { IsEmpty: false } || session.PostponedInterceptors is not null;
        return session.FindTransaction() is { } transaction ? new JoinedSave(session, accept, async, cancellationToken).RunAsync(transaction)
            : hasEvents ? new BareSave(session, accept, async, cancellationToken).RunAsync()
            : SavePlainlyAsync(accept, async, cancellationToken);
    }

    private async ValueTask<int> SavePlainlyAsync(bool accept, bool async, CancellationToken cancellationToken)
    {
        int written;
        IsSavingPlainly = true;
        try
        {
            written = await WriteAsync(accept, async, cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            IsSavingPlainly = false;
        }

        await BareSave.CommitLatecomersAsync(session, async, cancellationToken).ConfigureAwait(false);
        return written;
    }
}
