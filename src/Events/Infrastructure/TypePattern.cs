using System.Collections.Immutable;

namespace Phased.Infrastructure;

/// <summary>
/// Infers type arguments from a payload's type. It only proposes: whether the payload can be assigned to the closed type,
/// with variance as in C#, is for the runtime to say.
/// </summary>
/// <param name="pattern">A type that holds type parameters, such as <c>Changed&lt;T&gt;</c>.</param>
/// <param name="inherited">What a subclass gives for the type parameters of its base class. That may hold its own.</param>
internal sealed class TypePattern(Type pattern, Dictionary<Type, Type> inherited)
{
    /// <summary>The ways to give values to the type parameters, nearest first.</summary>
    public IEnumerable<ImmutableDictionary<Type, Type>> Bind(Type runtimeType) => Bind(pattern, runtimeType, ImmutableDictionary<Type, Type>.Empty);

    /// <summary>Whether binding gives a value to a type parameter.</summary>
    public bool Mentions(Type parameter) => Mentions(pattern, parameter);

    [UnconditionalSuppressMessage("Trimming", "IL2070", Justification = "An interface that an observer names is kept on the types that implement it.")]
    private static IEnumerable<Type> Supertypes(Type type)
    {
        for (var current = type; current is not null; current = current.BaseType)
        {
            yield return current;
        }

        // Reflection promises no order, and a type may implement one interface for several arguments.
        foreach (var face in type.GetInterfaces().OrderBy(i => i.ToString(), StringComparer.Ordinal))
        {
            yield return face;
        }
    }

    private bool Mentions(Type part, Type parameter)
    {
        part = inherited.GetValueOrDefault(part, part);
        return part == parameter
            || (part.IsArray ? Mentions(part.GetElementType()!, parameter) : part.GetGenericArguments().Any(argument => Mentions(argument, parameter)));
    }

    private IEnumerable<ImmutableDictionary<Type, Type>> Bind(Type part, Type actual, ImmutableDictionary<Type, Type> bound)
    {
        part = inherited.GetValueOrDefault(part, part);
        if (!part.ContainsGenericParameters)
        {
            return [bound];
        }

        if (part.IsGenericParameter)
        {
            // A parameter that occurs twice may meet two types, and variance may allow either.
            return bound.TryGetValue(part, out var earlier) && earlier != actual ? [bound, bound.SetItem(part, actual)] : [bound.SetItem(part, actual)];
        }

        if (part.IsArray)
        {
            return actual.IsArray ? Bind(part.GetElementType()!, actual.GetElementType()!, bound) : [];
        }

        // A boxed Nullable<T> is a T.
        if (part.GetGenericTypeDefinition() == typeof(Nullable<>) && Nullable.GetUnderlyingType(actual) is null)
        {
            return Bind(part.GetGenericArguments()[0], actual, bound);
        }

        return Supertypes(actual)
            .Where(type => type.IsGenericType && type.GetGenericTypeDefinition() == part.GetGenericTypeDefinition())
            .SelectMany(type => part.GetGenericArguments().Zip(type.GetGenericArguments()).Aggregate(
                (IEnumerable<ImmutableDictionary<Type, Type>>)[bound],
                (ways, pair) => ways.SelectMany(way => Bind(pair.First, pair.Second, way))));
    }
}
