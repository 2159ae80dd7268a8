using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;

namespace Phased.Infrastructure;

/// <summary>For generated code: a generic class with the type parameters and constraints of an open class that has observers.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class ClassTemplate
{
    /// <summary>Describes the closed class. Null if the type arguments break a constraint that only C# knows.</summary>
    public abstract ObserverClass? Describe();
}

/// <summary>For generated code: a generic class with the type parameters and constraints of an observer's class, then of its method.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class ObserverTemplate
{
    /// <summary>Defines the closed observer. Null if the type arguments break a constraint that only C# knows.</summary>
    /// <param name="site">The closed class on which it runs.</param>
    public abstract ObserverDefinition? Define(ObserverSite site);
}

/// <inheritdoc/>
/// <typeparam name="TEvent">The type of the event parameter. On the open template it is the pattern that payloads must fit.</typeparam>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class ObserverTemplate<TEvent> : ObserverTemplate;

/// <summary>Closes templates. The runtime checks their constraints, so that they need no second reading here.</summary>
internal static class Templates
{
    public const DynamicallyAccessedMemberTypes Members = DynamicallyAccessedMemberTypes.PublicParameterlessConstructor;

    private const string Compiled = "EventModule.Instantiate has the compiler build each template for the type arguments that it saw.";

    /// <summary>Returns an instance of a template, or null if the arguments break its constraints.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2055", Justification = Compiled)]
    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = Compiled)]
    public static T? Create<T>([DynamicallyAccessedMembers(Members)] Type template, Type[] arguments, Type observer)
        where T : class
    {
        try
        {
            return (T)Activator.CreateInstance(template.MakeGenericType(arguments))!;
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
