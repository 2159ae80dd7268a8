using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>Estimates the memory that an event keeps alive, by following its fields. It runs none of the event's code.</summary>
internal sealed class PayloadSize
{
    private const int MostObjects = 2000;
    private const int ObjectHeader = 16;
    private const BindingFlags Declared =
        BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    private static readonly ConcurrentDictionary<Type, Layout> Layouts = new();

    private readonly HashSet<object> _seen = new(ReferenceEqualityComparer.Instance);

    /// <summary>Returns null if the event has too many objects to follow, or if NativeAOT may have hidden its fields.</summary>
    /// <param name="payload">The event.</param>
    /// <param name="neighbour">Another event of the queue. What both refer to, such as a service, is not counted.</param>
    public static long? Estimate(object payload, object neighbour)
    {
        if (!RuntimeFeature.IsDynamicCodeSupported)
        {
            return null;
        }

        var walk = new PayloadSize();
        walk.Measure(neighbour);
        return walk.Measure(payload);
    }

    private static IEnumerable<object?> ReferencesOf(object value, Layout layout) => value switch
    {
        Array array => layout.IsFlat ? [] : array.Cast<object?>(),
        _ => layout.References.Select(field => field.GetValue(value)),
    };

    private static long BytesOf(object value, Layout layout) => ObjectHeader + value switch
    {
        string text => (long)text.Length * sizeof(char),
        Array array => array.LongLength * layout.Bytes,
        _ => layout.Bytes,
    };

    private static Layout LayoutOf(Type type)
    {
        if (type.GetElementType() is { } element)
        {
            return new Layout(RuntimeHelpers.SizeOf(element.TypeHandle), [], IsFlat(element));
        }

        var fields = FieldsOf(type);
        var bytes = fields.Sum(field => RuntimeHelpers.SizeOf(field.FieldType.TypeHandle));
        return new Layout(bytes, [.. fields.Where(field => !IsFlat(field.FieldType))], IsFlat: false);
    }

    /// <summary>Whether a value of the type refers to no object.</summary>
    private static bool IsFlat(Type type) =>
        type.IsPrimitive || type.IsPointer || type.IsFunctionPointer
        || (type.IsValueType && FieldsOf(type).TrueForAll(field => IsFlat(field.FieldType)));

    [UnconditionalSuppressMessage("Trimming", "IL2070", Justification = "A field that was trimmed holds nothing.")]
    private static List<FieldInfo> FieldsOf(Type type) =>
        [.. type.GetFields(Declared), .. type.BaseType is { } parent ? FieldsOf(parent) : []];

    /// <summary>Goes breadth first, so that two events meet what they share before either reaches the limit.</summary>
    private long? Measure(object root)
    {
        var waiting = new Queue<object>();
        if (_seen.Add(root))
        {
            waiting.Enqueue(root);
        }

        var bytes = 0L;
        var references = 0;
        while (waiting.TryDequeue(out var value))
        {
            var layout = Layouts.GetOrAdd(value.GetType(), LayoutOf);
            bytes += BytesOf(value, layout);
            foreach (var next in ReferencesOf(value, layout).OfType<object>().Where(next => next is not MemberInfo))
            {
                if (++references > MostObjects)
                {
                    return null;
                }

                if (_seen.Add(next))
                {
                    waiting.Enqueue(next);
                }
            }
        }

        return bytes;
    }

    /// <param name="Bytes">The size of the fields, or of one element of an array.</param>
    /// <param name="References">The fields that may lead to other objects.</param>
    /// <param name="IsFlat">Whether it is an array whose elements refer to nothing.</param>
    private sealed record Layout(int Bytes, FieldInfo[] References, bool IsFlat);
}
