using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// EF's change tracker, which is also what saves. No interceptor can stand around a save, hold it in a transaction
/// inside the execution strategy, and tell when changes are discarded; a subclass of this can. It only passes calls on.
/// </summary>
internal sealed class HookedStateManager : StateManager, IChangeTracking
{
    private readonly HookedContext _context;
    private readonly TrackerListener _listener;
    private int _cascades;

    public HookedStateManager(StateManagerDependencies dependencies, HookedContext context)
        : base(dependencies)
    {
        _context = context;
        _listener = new TrackerListener(context, this);
        context.Flow.OnUsed();
    }

    public int AddedCount => GetCountForState(added: true);

    IEnumerable<IUpdateEntry> IChangeTracking.Entries => Entries;

    public IEnumerable<IUpdateEntry> Changed => GetEntriesForState(added: true, modified: true, deleted: true);

    public bool IsIntercepting => _context.Saves.IsIntercepting;

    public bool IsWriting => SavingChanges;

    public bool IsAcceptingAll { get; private set; }

    public bool IsCascading => _cascades > 0;

    public object EntityOf(IUpdateEntry entry) => ((InternalEntityEntry)entry).Entity;

    public IUpdateEntry? FindEntry(object entity, IEntityType type) =>
        TryGetEntry(entity, type, throwOnTypeMismatch: false) ?? TryGetEntry(entity, throwOnNonUniqueness: false);

    public IEnumerable<IUpdateEntry> PrincipalsOf(IUpdateEntry entry) =>
        entry.EntityType.GetForeignKeys().Select(key => FindPrincipal((InternalEntityEntry)entry, key)).OfType<IUpdateEntry>();

    public void Detect()
    {
        if (Context.ChangeTracker.AutoDetectChangesEnabled)
        {
            Context.ChangeTracker.DetectChanges();
        }
    }

    public void Detach(IEnumerable<IUpdateEntry> entries)
    {
        foreach (var entry in entries.ToList())
        {
            entry.ToEntityEntry().State = EntityState.Detached;
        }
    }

    public ValueTask<int> WriteAsync(bool acceptAllChanges, Execution execution) => execution.IsAsynchronous
        ? new(base.SaveChangesAsync(acceptAllChanges, execution.CancellationToken))
        : new(base.SaveChanges(acceptAllChanges));

    public void Accept(IEnumerable<IUpdateEntry> written)
    {
        SavingChanges = true;
        try
        {
            foreach (var entry in written.Cast<InternalEntityEntry>().ToList())
            {
                entry.AcceptChanges();
            }
        }
        finally
        {
            SavingChanges = false;
        }
    }

    public void DiscardGeneratedValues()
    {
        foreach (var entry in Changed.Cast<InternalEntityEntry>())
        {
            entry.DiscardStoreGeneratedValues();
        }
    }

    public override int SaveChanges(bool acceptAllChangesOnSuccess) =>
        _context.Saves.SaveAsync(acceptAllChangesOnSuccess, Execution.Synchronous).Finish();

    public override Task<int> SaveChangesAsync(bool acceptAllChangesOnSuccess, CancellationToken cancellationToken = default) =>
        _context.Saves.SaveAsync(acceptAllChangesOnSuccess, Execution.Asynchronous(cancellationToken)).AsTask();

    public override void AcceptAllChanges()
    {
        IsAcceptingAll = true;
        try
        {
            base.AcceptAllChanges();
        }
        finally
        {
            IsAcceptingAll = false;
        }

        _listener.OnAllAccepted();
    }

    public override void CascadeDelete(InternalEntityEntry entry, bool force, IEnumerable<IForeignKey>? foreignKeys = null)
    {
        _cascades++;
        try
        {
            base.CascadeDelete(entry, force, foreignKeys);
        }
        finally
        {
            _cascades--;
        }
    }

    /// <summary>
    /// At a commit, changes that the application has saved and not had accepted are hidden, so that neither the observers'
    /// saves nor their interceptors take them for new.
    /// </summary>
    public override IEnumerable<InternalEntityEntry> GetEntriesForState(
        bool added = false,
        bool modified = false,
        bool deleted = false,
        bool unchanged = false,
        bool returnDeletedSharedIdentity = false)
    {
        var entries = base.GetEntriesForState(added, modified, deleted, unchanged, returnDeletedSharedIdentity);
        return _context.Participation is { IsEnding: true } && _context.ChangesIfAny is { } changes
            ? entries.Where(entry => !changes.Tracked.IsUnaccepted(entry))
            : entries;
    }

    public override void OnTracked(InternalEntityEntry internalEntityEntry, bool fromQuery)
    {
        if (fromQuery)
        {
            _context.Flow.OnLoaded();
        }
        else
        {
            _listener.OnStateChanged(internalEntityEntry, EntityState.Detached);
        }

        base.OnTracked(internalEntityEntry, fromQuery);
    }

    public override void OnStateChanged(InternalEntityEntry internalEntityEntry, EntityState oldState)
    {
        _listener.OnStateChanged(internalEntityEntry, oldState);
        base.OnStateChanged(internalEntityEntry, oldState);
    }

    /// <summary>
    /// EF calls it when the tracker is cleared, and with <paramref name="resetting"/> when the context is disposed or
    /// pooled.
    /// </summary>
    public override void Unsubscribe(bool resetting)
    {
        if (resetting)
        {
            _context.Participation?.OnLeaving(_context);
        }

        _listener.OnClearing();
        base.Unsubscribe(resetting);
    }
}
