using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Takes the payloads of entities' events as soon as their save is over, so that later changes in the transaction do not show in them.</summary>
internal sealed class EntityPayloads(int lease)
{
    private static readonly ConditionalWeakTable<ContextSession, EntityPayloads> Waiting = [];

    private readonly List<PendingEvent> _events = [];
    private readonly int _lease = lease;

    public static void CaptureAfterSave(ContextSession session, PendingEvent pending)
    {
        // A pool drops the handler when it takes the context back.
        if (!Waiting.TryGetValue(session, out var payloads) || payloads._lease != session.Lease)
        {
            Waiting.AddOrUpdate(session, payloads = new EntityPayloads(session.Lease));
            session.Context.SavedChanges += payloads.OnSaved;
        }

        payloads._events.Add(pending);
    }

    private void OnSaved(object? sender, SavedChangesEventArgs saved)
    {
        try
        {
            // Until the changes are accepted, generated keys are not on the entities.
            foreach (var pending in saved.AcceptAllChangesOnSuccess ? _events : [])
            {
                if (pending is { IsUndone: false, Transaction.Outcome: TransactionOutcome.Pending })
                {
                    StagedEvent.Capture(pending);
                }
            }
        }
        finally
        {
            _events.Clear();
        }
    }
}
