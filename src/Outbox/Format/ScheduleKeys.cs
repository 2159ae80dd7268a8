using System.Collections.Concurrent;

namespace Phased.Outbox;

/// <summary>The <see cref="StoredRow.ScheduleKey"/>s of cancellable events. They are stored, so the hash never changes.</summary>
internal sealed class ScheduleKeys(EventNames events)
{
    private readonly ConcurrentDictionary<Type, string[]> _namesOfType = new();
    private readonly ConcurrentDictionary<Type, string[]> _namesOfSubtypes = new();

    /// <summary>The prefix keeps it apart from an order key with the same text, whose events would otherwise wait behind it.</summary>
    public static long HashOf(string eventName, string scheduleKey) => RowFormat.HashOf($"schedule\0{eventName}\0{scheduleKey}");

    /// <summary>The keys of the rows that an event replaces: one for each name that its type has had.</summary>
    public long[] ReplacedBy(Type eventType, string scheduleKey) =>
        Array.ConvertAll(_namesOfType.GetOrAdd(eventType, NamesOf), name => HashOf(name, scheduleKey));

    public long[] RemovedBy(ScheduleCancellation cancellation) =>
        Array.ConvertAll(
            _namesOfSubtypes.GetOrAdd(cancellation.EventType, NamesOfSubtypes), name => HashOf(name, cancellation.ScheduleKey));

    /// <summary>A former name that another type has now stands for that type.</summary>
    private string[] NamesOf(Type type) =>
        [.. StoredNames.AllOf(type).Where((name, index) => index == 0 || !events.IsCurrent(name)).Distinct()];

    private string[] NamesOfSubtypes(Type type) =>
        [.. events.Known.Where(type.IsAssignableFrom).Append(type).SelectMany(NamesOf).Distinct()];
}
