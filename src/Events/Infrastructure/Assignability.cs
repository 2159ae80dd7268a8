namespace Phased;

/// <summary>Says whether a payload fits an event parameter, by the rules of C#.</summary>
internal static class Assignability
{
    /// <summary>The runtime also lets an <c>int[]</c> pass for a <c>uint[]</c> or an array of enums, which C# does not.</summary>
    public static bool Takes(this Type parameter, Type payload)
    {
        if (!parameter.IsAssignableFrom(payload))
        {
            return false;
        }

        if (payload.GetElementType() is not { } element || !(parameter.IsArray || parameter.IsGenericType))
        {
            return true;
        }

        var wanted = parameter.GetElementType() ?? parameter.GenericTypeArguments[0];
        return element.IsValueType ? wanted == element : wanted.Takes(element);
    }
}
