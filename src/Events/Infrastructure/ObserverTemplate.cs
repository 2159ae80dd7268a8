using System.ComponentModel;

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
