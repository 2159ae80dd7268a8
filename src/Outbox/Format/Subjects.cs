using System.Collections.Concurrent;
using System.Globalization;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace Phased.Outbox;

/// <summary>Says what an event is about. See <see cref="EventSubjectAttribute"/>.</summary>
internal static class Subjects
{
    private const BindingFlags Declared = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    private static readonly ConcurrentDictionary<Type, MemberInfo?> Marked = new();
    private static readonly ConcurrentDictionary<Type, PropertyInfo?> Wrapped = new();

    public static bool MayHaveOne(Type type) =>
        MarkedIn(type) is not null || type.IsAssignableTo(typeof(IOrderedEvent)) || type.IsAssignableTo(typeof(ICancellableEvent));

    /// <summary>Null if it has none. An empty one counts as none.</summary>
    public static string? Of(object payload)
    {
        var marked = MarkedIn(payload.GetType()) switch
        {
            PropertyInfo property => property.GetValue(payload, BindingFlags.DoNotWrapExceptions, binder: null, index: null, culture: null),
            FieldInfo field => field.GetValue(payload),
            _ => null,
        };
        return NullIfEmpty(TextOf(marked))
            ?? NullIfEmpty((payload as IOrderedEvent)?.OrderKey)
            ?? NullIfEmpty((payload as ICancellableEvent)?.ScheduleKey);
    }

    private static string? NullIfEmpty(string? text) => text is "" ? null : text;

    private static MemberInfo? MarkedIn(Type type) => Marked.GetOrAdd(type, static type => WithBaseClasses(type)
        .Concat(type.GetInterfaces())
        .SelectMany(static owner => owner.GetMembers(Declared))
        .FirstOrDefault(static member => member.IsDefined(typeof(EventSubjectAttribute), inherit: false)));

    private static IEnumerable<Type> WithBaseClasses(Type? type) => type is null ? [] : WithBaseClasses(type.BaseType).Prepend(type);

    private static string? TextOf(object? value) => value switch
    {
        null => null,
        DateTime or DateTimeOffset or DateOnly or TimeOnly => ((IFormattable)value).ToString("O", CultureInfo.InvariantCulture),
        IFormattable formattable => formattable.ToString(format: null, CultureInfo.InvariantCulture),
        _ => Wrapped.GetOrAdd(value.GetType(), FindWrapped) is { } inner ? TextOf(inner.GetValue(value)) : value.ToString(),
    };

    /// <summary>A typed id such as <c>record OrderId(Guid Value)</c> stands for its value, unless it says itself how it reads.</summary>
    private static PropertyInfo? FindWrapped(Type type)
    {
        var toString = type.GetMethod(nameof(ToString), Type.EmptyTypes)!;
        var isWritten = toString.DeclaringType != typeof(object) && toString.DeclaringType != typeof(ValueType)
            && !toString.IsDefined(typeof(CompilerGeneratedAttribute));
        return !isWritten && type.GetProperties(BindingFlags.Instance | BindingFlags.Public) is [var only]
            && only.GetIndexParameters().Length == 0 && only.PropertyType != type
                ? only
                : null;
    }
}
