using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>What this layer keeps for each context.</summary>
internal static class AttributionExtensions
{
    extension(HookedContext context)
    {
        /// <summary>What is known of the unsaved changes. They are followed from the first event on.</summary>
        public ContextChanges Changes => context.GetState(static owner => new ContextChanges(owner));

        public ContextChanges? ChangesIfAny => context.FindState<ContextChanges>();

        /// <summary>The events that wait for the next save.</summary>
        public WaitingEvents Waiting => context.GetState(static owner => new WaitingEvents(owner));

        public WaitingEvents? WaitingIfAny => context.FindState<WaitingEvents>();

        public bool HasWaitingEvents => context.WaitingIfAny is { IsEmpty: false };

        /// <summary>The changed entries, without those that a save has written and not accepted.</summary>
        public IEnumerable<IUpdateEntry> Unwritten =>
            context.Tracker.Changed.Where(entry => context.ChangesIfAny?.Tracked.IsUnaccepted(entry) != true);
    }
}
