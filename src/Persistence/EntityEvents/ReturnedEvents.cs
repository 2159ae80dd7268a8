using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>The events that were taken from entities and did not commit. They live as long as their entity, beyond any context.</summary>
internal static class ReturnedEvents
{
    private static readonly ConditionalWeakTable<object, HashSet<RaisedEvent>> ByEntity = [];

    /// <summary>In the order in which they were raised.</summary>
    public static RaisedEvent[] Of(object entity)
    {
        if (!ByEntity.TryGetValue(entity, out var events))
        {
            return [];
        }

        lock (events)
        {
            return [.. events.OrderBy(static raised => raised.Order)];
        }
    }

    public static void Add(object entity, RaisedEvent raised)
    {
        var events = ByEntity.GetOrCreateValue(entity);
        lock (events)
        {
            events.Add(raised);
        }
    }

    public static void Remove(object entity, RaisedEvent raised)
    {
        if (ByEntity.TryGetValue(entity, out var events))
        {
            lock (events)
            {
                events.Remove(raised);
            }
        }
    }
}
