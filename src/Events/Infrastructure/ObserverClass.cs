using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: a class that has observers, and how to build it if the user did not register it.</summary>
/// <param name="type">The class.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class ObserverClass(Type type)
{
    /// <summary>The parameters of the constructor that <see cref="Create"/> calls, or of the shortest if it chooses among several.</summary>
    public Dependency[] Dependencies { internal get; init; } = [];

    /// <summary>Builds an instance from a scope. Null if the class has no constructor that generated code can choose.</summary>
    public Func<IServiceProvider, object>? Create { internal get; init; }

    internal Type Type => type;
}
