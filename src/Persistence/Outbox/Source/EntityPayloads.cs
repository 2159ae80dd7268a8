using System.Reflection;
using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Takes the payloads of entities' events as soon as their save is over, so that later changes in the transaction do not show in them.</summary>
internal sealed class EntityPayloads(HookedContext owner)
{
    private static readonly ConditionalWeakTable<HookedContext, EntityPayloads> Waiting = [];

    private readonly List<(PendingEvent Pending, Action Capture)> _events = [];
    private readonly int _resetCount = owner.ResetCount;

    public static void CaptureAfterSave(HookedContext context, PendingEvent pending, Action capture)
    {
        // A pool drops the handler when it takes the context back.
        if (!Waiting.TryGetValue(context, out var payloads) || payloads._resetCount != context.ResetCount)
        {
            Waiting.AddOrUpdate(context, payloads = new EntityPayloads(context));
            context.Db.SavedChanges += payloads.OnSaved;
        }

        payloads._events.Add((pending, capture));
    }

    /// <summary>For a save that commits before EF says that it is over. If it fails, the next takes the payloads again.</summary>
    public static void CaptureNow(HookedContext context)
    {
        if (Waiting.TryGetValue(context, out var payloads) && payloads._resetCount == context.ResetCount)
        {
            payloads.Capture();
        }
    }

    private void OnSaved(object? sender, SavedChangesEventArgs saved)
    {
        try
        {
            Capture();
        }
        finally
        {
            _events.Clear();
        }
    }

    private void Capture()
    {
        var replaced = new List<(object Entity, FieldInfo Field, object? Value)>();
        try
        {
            if (_events.Count > 0)
            {
                LendGeneratedValues(replaced);
            }

            foreach (var (pending, capture) in _events)
            {
                if (pending is { IsUndone: false, Transaction.Outcome: TransactionOutcome.Pending })
                {
                    capture();
                }
            }
        }
        finally
        {
            replaced.ForEach(static was => was.Field.SetValue(was.Entity, was.Value));
        }
    }

    /// <summary>
    /// Until the changes are accepted, EF keeps generated keys beside the entities. They must come off again, or a
    /// repeat of the save would insert them.
    /// </summary>
    private void LendGeneratedValues(List<(object Entity, FieldInfo Field, object? Value)> replaced)
    {
        foreach (var entry in owner.Tracker.Changed)
        {
            foreach (var property in entry.EntityType.GetProperties())
            {
                if (property.FieldInfo is { } field && entry.HasStoreGeneratedValue(property))
                {
                    var entity = owner.Tracker.EntityOf(entry);
                    replaced.Add((entity, field, field.GetValue(entity)));
                    field.SetValue(entity, entry.GetCurrentValue(property));
                }
            }
        }
    }
}
