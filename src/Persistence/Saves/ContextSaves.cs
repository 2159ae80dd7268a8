using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>Changes a command of a save before it is sent.</summary>
/// <param name="command">The command.</param>
/// <param name="batch">What it is made of, if that is known.</param>
internal delegate void CommandEdit(DbCommand command, ModificationCommandBatch? batch);

/// <summary>Where each <c>SaveChanges</c> of one context begins, after the application's interceptors.</summary>
internal sealed class ContextSaves(HookedContext context)
{
    private CommandEdit? _nextCommand;
    private ModificationCommandBatch? _nextBatch;

    /// <summary>The innermost save in progress, unless that is a plain one.</summary>
    public SaveOperation? Current { get; set; }

    /// <summary>Whether EF is writing without Phased, so that a transaction which it begins is its own business.</summary>
    public bool IsSavingPlainly { get; private set; }

    /// <summary>Whether the application's <c>SavingChanges</c> interceptors are running.</summary>
    public bool IsIntercepting { get; set; }

    /// <summary>Those interceptors, while they wait for the entities' events to be fired first.</summary>
    public SavingCall? PostponedInterceptors { get; set; }

    public bool IsInProgress => Current is not null || IsSavingPlainly || IsIntercepting;

    /// <summary>Whether a save has succeeded.</summary>
    public bool HasSaved { get; private set; }

    /// <summary>How many statements of its own EF had put into the command that was last edited.</summary>
    public int EditedStatements { get; private set; }

    public ValueTask<int> SaveAsync(bool acceptAllChanges, Execution execution)
    {
        context.Flow.EndSavingHandlers();
        context.FindState<ChangesInDoubt>()?.ThrowIfStillPending();
        var hasEvents = context.EntityEvents?.Collect() == true || context.HasWaitingEvents || PostponedInterceptors is not null;
        if (context.FindTransaction() is { } transaction)
        {
            return new SaveInOpenTransaction(context, acceptAllChanges, execution).RunAsync(transaction);
        }

        return hasEvents
            ? new SaveInOwnTransaction(context, acceptAllChanges, execution).RunAsync()
            : SavePlainlyAsync(acceptAllChanges, execution);
    }

    /// <summary>Has EF write, and notes which changes that has stored.</summary>
    public async ValueTask<int> WriteAsync(bool acceptAllChanges, Execution execution)
    {
        context.ThrowIfDisconnected();
        if (!acceptAllChanges && context.IsInTransaction)
        {
            context.Changes.Tracked.Follow();
        }

        var written = await context.Tracker.WriteAsync(acceptAllChanges, execution).ConfigureAwait(false);
        if (acceptAllChanges)
        {
            OnWritten();
        }
        else
        {
            OnWrittenUnaccepted();
        }

        return written;
    }

    /// <summary>Shows the next command of a save to a callback, once, before it is sent. Null takes that back.</summary>
    public void EditNextCommand(CommandEdit? edit) => (_nextCommand, _nextBatch) = (edit, null);

    /// <summary>Notes each batch as EF takes it, if its command is to be edited.</summary>
    public IEnumerable<ModificationCommandBatch> Watch(IEnumerable<ModificationCommandBatch> batches) =>
        _nextCommand is null ? batches : batches.Select(batch => _nextBatch = batch);

    public void OnSaveCommand(DbCommand command)
    {
        var edit = _nextCommand;
        _nextCommand = null;
        if (edit is not null)
        {
            EditedStatements = _nextBatch?.ModificationCommands.Count ?? 0;
            edit(command, _nextBatch);
        }
    }

    /// <summary>The pending changes are in the database, and still pending in the change tracker.</summary>
    public void OnWrittenUnaccepted()
    {
        lock (context.Gate)
        {
            context.ChangesIfAny?.Tracked.OnWrittenUnaccepted();
        }

        OnWritten();
    }

    /// <summary>The pending changes are in the database, through a save or a bulk library.</summary>
    public void OnWritten()
    {
        HasSaved = true;
        if (context.ChangesIfAny is not { } changes)
        {
            return;
        }

        List<Change> written;
        lock (context.Gate)
        {
            written = changes.OnSaved();
        }

        if (context.Participation is { } participant)
        {
            changes.OnHeld(written);
            participant.OnWritten(context, written);
        }
    }

    /// <summary>Handlers of EF's own notifications can fire while it writes or accepts. The data of such an event is stored.</summary>
    public ValueTask CommitLateEventsAsync(Execution execution) => context.HasWaitingEvents && context.Tracker.ChangedCount == 0
        ? context.Core.Dispatcher.CommitAsync(context.Waiting.TakeAll(), execution)
        : ValueTask.CompletedTask;

    /// <summary>A save with no events and no transaction is left to EF.</summary>
    private async ValueTask<int> SavePlainlyAsync(bool acceptAllChanges, Execution execution)
    {
        using var saving = FlowContexts.EnterSave(context);
        int written;
        IsSavingPlainly = true;
        try
        {
            written = await WriteAsync(acceptAllChanges, execution).ConfigureAwait(false);
        }
        finally
        {
            IsSavingPlainly = false;
        }

        await CommitLateEventsAsync(execution).ConfigureAwait(false);
        return written;
    }
}

internal static class ContextSavesExtensions
{
    extension(HookedContext context)
    {
        public ContextSaves Saves => context.GetState(static owner => new ContextSaves(owner));

        /// <summary>The context is about to write. Throws if that would be stored outside its transaction.</summary>
        public void OnWriting(EventTransaction? transaction, CommandSource source)
        {
            context.Saves.Current?.OnWriting();
            if (transaction is null)
            {
                return;
            }

            ContextParticipant.Of(transaction, context.Registry).OnWriting();
            context.ChangesIfAny?.Stale.OnWriting();
            if (source != CommandSource.SaveChanges && context.Tracker.Count > 0)
            {
                lock (context.Gate)
                {
                    context.Changes.Attribution.OnStatement();
                }
            }

            if (transaction is AmbientTransaction)
            {
                context.ThrowIfNotEnlisting();
            }
        }
    }
}
