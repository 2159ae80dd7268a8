using System.Reflection;
using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Takes the payloads of entities' events as soon as their save is over, so that later changes in the transaction do not show in them.</summary>
internal sealed class EntityPayloads(ContextSession owner)
{
    private static readonly ConditionalWeakTable<ContextSession, EntityPayloads> Waiting = [];

    private readonly List<(PendingEvent Pending, Action Capture)> _events = [];
    private readonly int _lease = owner.Lease;

    public static void CaptureAfterSave(ContextSession session, PendingEvent pending, Action capture)
    {
        // A pool drops the handler when it takes the context back.
        if (!Waiting.TryGetValue(session, out var payloads) || payloads._lease != session.Lease)
        {
            Waiting.AddOrUpdate(session, payloads = new EntityPayloads(session));
            session.Context.SavedChanges += payloads.OnSaved;
        }

        payloads._events.Add((pending, capture));
    }

    /// <summary>For a save that commits before EF says that it is over.</summary>
    public static void CaptureNow(ContextSession session)
    {
        if (Waiting.TryGetValue(session, out var payloads) && payloads._lease == session.Lease)
        {
            payloads.Capture();
        }
    }

    private void OnSaved(object? sender, SavedChangesEventArgs saved) => Capture();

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
            _events.Clear();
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
                    replaced.Add((entry.Entity, field, field.GetValue(entry.Entity)));
                    field.SetValue(entry.Entity, entry[property]);
                }
            }
        }
    }
}
