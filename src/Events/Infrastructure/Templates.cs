using System.Reflection;
using System.Runtime.CompilerServices;

namespace Phased.Infrastructure;

/// <summary>
/// Closes templates, and the classes and methods that can have none. The runtime checks their constraints, so that they need no
/// second reading here.
/// </summary>
internal static class Templates
{
    public const DynamicallyAccessedMemberTypes Members = DynamicallyAccessedMemberTypes.PublicParameterlessConstructor;

    private const string Compiled = "EventModule.Instantiate has the compiler build each template for the type arguments that it saw.";
    private const string Shared = "Reference types share the code of the definition, which is kept. A value type without code is reported.";

    /// <summary>Returns an instance of a template, or null if the arguments break its constraints.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2055", Justification = Compiled)]
    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = Compiled)]
    public static T? Create<T>([DynamicallyAccessedMembers(Members)] Type template, Type[] arguments, Type observer)
        where T : class => Try(() => (T?)Activator.CreateInstance(template.MakeGenericType(arguments)), arguments, observer);

    /// <summary>Returns a closed class, or null if the arguments break its constraints.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2055", Justification = Shared)]
    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = Shared)]
    public static Type? Close(Type definition, Type[] arguments) =>
        Try(() => AreUnmanaged(definition.GetGenericArguments(), arguments) ? definition.MakeGenericType(arguments) : null, arguments, definition);

    /// <summary>Returns a closed method, or null if the arguments break its constraints.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2060", Justification = Shared)]
    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = Shared)]
    public static MethodInfo? Close(MethodInfo method, Type[] arguments) => arguments.Length == 0
        ? method
        : Try(() => AreUnmanaged(method.GetGenericArguments(), arguments) ? method.MakeGenericMethod(arguments) : null, arguments, method.DeclaringType!);

    /// <summary>Checks the one constraint that the runtime does not.</summary>
    private static bool AreUnmanaged(Type[] parameters, Type[] arguments) => parameters.Zip(arguments).All(pair =>
        !pair.First.CustomAttributes.Any(attribute => attribute.AttributeType.Name == "IsUnmanagedAttribute")
        || Close(typeof(RuntimeHelpers).GetMethod(nameof(RuntimeHelpers.IsReferenceOrContainsReferences))!, [pair.Second])?.Invoke(null, null) is false);

    private static T? Try<T>(Func<T?> close, Type[] arguments, Type observer)
        where T : class
    {
        try
        {
            return close();
        }
        catch (ArgumentException)
        {
            return null;
        }
        catch (NotSupportedException missing)
        {
            throw new NotSupportedException(
                $"A generic observer of {TypeNames.Of(observer)} was not compiled for {TypeNames.Of(arguments)}. NativeAOT builds it only for "
                + "the value types that the generator saw: mention the event's type as IEvent<T> or Select<T>() in the application.",
                missing);
        }
    }
}
