using System.Collections.Concurrent;
using System.Reflection;

namespace Phased;

/// <summary>Looks inside the ADO.NET objects of profilers and tracing proxies, which show the driver's own in a public property.</summary>
internal static class Wrappers
{
    private const int MostLayers = 8;

    private static readonly ConcurrentDictionary<Type, PropertyInfo?> InnerProperties = new();

    /// <summary>Returns the object itself if it shows no other of its kind.</summary>
    /// <typeparam name="T">The kind: <c>DbConnection</c> or <c>DbTransaction</c>.</typeparam>
    public static T Innermost<T>(T outermost)
        where T : class
    {
        var current = outermost;
        for (var layer = 0; layer < MostLayers; layer++)
        {
            if (InnerProperties.GetOrAdd(current.GetType(), FindInner, typeof(T))?.GetValue(current) is not T inner)
            {
                break;
            }

            current = inner;
        }

        return current;
    }

    [UnconditionalSuppressMessage("Trimming", "IL2070", Justification = "A wrapper whose property was trimmed is recognised by its parameters.")]
    private static PropertyInfo? FindInner(Type wrapper, Type kind) => Array.Find(
        wrapper.GetProperties(BindingFlags.Instance | BindingFlags.Public),
        property => property.CanRead && property.PropertyType.IsAssignableTo(kind) && property.GetIndexParameters().Length == 0);
}
