using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>Takes the events of a context's entities, and fires them.</summary>
internal sealed class EntityEvents(HookedContext context)
{
    private static readonly ConditionalWeakTable<IModel, object> Raises = [];

    private readonly Queue<RaisedEvent> _unfired = new();

    // The events of entities whose deletion was taken back. They stand if that turns out to be a soft delete.
    private readonly Dictionary<IUpdateEntry, IReadOnlyList<object>> _undeleted = [];

    /// <summary>Whether observers are running. A save of theirs only collects, or each entity would nest one deeper.</summary>
    public bool IsFiring { get; private set; }

    /// <summary>Whether any entity of a model raises events.</summary>
    public static bool OccurIn(IModel model) => (bool)Raises.GetValue(
        model, static model => model.GetEntityTypes().Any(type => type.ClrType.IsAssignableTo(typeof(IRaisesEvents))));

    /// <summary>Takes what the entities have raised. Returns whether there is anything to fire.</summary>
    public bool Collect()
    {
        if (context.ChangesIfAny?.Tracked is { HasFailedSave: true } changes)
        {
            changes.FindEdits();
        }

        var collector = new EntityEventCollector(context, _unfired);
        var tracker = context.Tracker;
        foreach (var entry in tracker.Entries)
        {
            // EF does not list a deleted entity whose key a new one has taken.
            if (entry.SharedIdentityEntry is { } replacedEntry && tracker.EntityOf(replacedEntry) is IRaisesEvents replaced)
            {
                collector.Take(replacedEntry, replaced, TakeFresh(replacedEntry, replaced));
            }

            if (tracker.EntityOf(entry) is IRaisesEvents entity)
            {
                collector.Take(entry, entity, TakeFresh(entry, entity));
            }
        }

        return _unfired.Count > 0;
    }

    /// <summary>An entity has been reloaded, or has had its change taken back in another way. Its events go with that change.</summary>
    public void OnReverted(IUpdateEntry entry, IRaisesEvents entity, EntityState oldState)
    {
        Array.ForEach(ReturnedEvents.Of(entity), static returned => returned.WasReverted = true);
        if (_undeleted.Remove(entry, out var earlier))
        {
            Drop(entity, earlier);
        }

        if (oldState == EntityState.Modified && (UndetectedEdits.FindRelatives(entry).Any() || HasChangedChildren(entry)))
        {
            // A reload leaves the children's changes, which the events may be about.
            return;
        }

        IReadOnlyList<object> raised = [.. entity.TakeEvents() ?? []];
        if (oldState == EntityState.Deleted && raised.Count > 0)
        {
            _undeleted[entry] = raised;
        }
        else
        {
            Drop(entity, raised);
        }
    }

    public void OnClearing()
    {
        _undeleted.Clear();
        GiveBackUnfired();
    }

    /// <summary>Fires until no entity has an event left.</summary>
    public async ValueTask FireAsync(EventTransaction transaction, Execution execution)
    {
        if (IsFiring)
        {
            return;
        }

        IsFiring = true;
        try
        {
            for (var round = 1; Collect(); round++)
            {
                if (round > context.Core.Options.Value.MaxChainDepth)
                {
                    var endless = Endless();
                    transaction.Doom(endless);
                    throw endless;
                }

                for (var left = _unfired.Count; left > 0; left--)
                {
                    await FireAsync(_unfired.Dequeue(), transaction, execution);
                }

                context.Tracker.Detect();
            }
        }
        finally
        {
            IsFiring = false;
            GiveBackUnfired();
        }
    }

    /// <summary>
    /// For when the save that collected them has not got as far as firing. They belong to their entities, which may never
    /// be saved.
    /// </summary>
    public void GiveBackUnfired()
    {
        while (!IsFiring && _unfired.TryDequeue(out var raised))
        {
            raised.GiveBack();
        }
    }

    private async ValueTask FireAsync(RaisedEvent raised, EventTransaction transaction, Execution execution)
    {
        var origin = new FireOrigin(context.Core.Scopes, context.Scope) { Resource = raised };
        try
        {
            // Even an event that needs no transaction is given back if what its observers did is rolled back.
            await context.Core.Dispatcher.FireInSaveAsync(raised.Payload, origin, transaction, execution).ConfigureAwait(false);
        }
        catch
        {
            raised.GiveBack();
            throw;
        }
    }

    /// <summary>
    /// An update with no event of its own that follows an undeletion is a soft delete, and keeps the deletion's events.
    /// </summary>
    private IReadOnlyList<object> TakeFresh(IUpdateEntry entry, IRaisesEvents entity)
    {
        var fresh = entity.TakeEvents() ?? [];
        if (!_undeleted.Remove(entry, out var beforeUndeletion))
        {
            return fresh;
        }

        var isAnnounced = fresh.Count > 0 || context.ChangesIfAny?.Tracked.Of(entry) is { IsAnnounced: true };
        if (entry.EntityState != EntityState.Unchanged && !isAnnounced)
        {
            return beforeUndeletion;
        }

        Drop(entity, beforeUndeletion);
        return fresh;
    }

    private bool HasChangedChildren(IUpdateEntry entry) =>
        entry.EntityType.GetReferencingForeignKeys().Any()
        && context.Tracker.ChangedCount > 0
        && new ChildChanges(context).Of(entry).Any();

    private void Drop(IRaisesEvents entity, IReadOnlyList<object> events)
    {
        if (events.Count > 0)
        {
            var names = TypeNames.Of(events.OfType<object>().Select(static payload => payload.GetType()));
            context.Core.Log.RevertedWithEntity(names, TypeNames.Of(entity.GetType()));
        }
    }

    private InvalidOperationException Endless() => new(
        $"Cannot save {context.Name}: the chain of events that entities raise for observers is too deep " +
        $"({nameof(EventOptions)}.{nameof(EventOptions.MaxChainDepth)} is {context.Core.Options.Value.MaxChainDepth}). " +
        $"It runs through {TypeNames.Of(_unfired.Select(e => e.Payload.GetType()))}. Break the cycle.");
}

internal static class EntityEventsExtensions
{
    extension(HookedContext context)
    {
        /// <summary>Null if no entity of the model raises events.</summary>
        public EntityEvents? EntityEvents =>
            EntityEvents.OccurIn(context.Db.Model) ? context.GetState(static owner => new EntityEvents(owner)) : null;
    }
}
