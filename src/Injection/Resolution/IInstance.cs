using System.Diagnostics.CodeAnalysis;

namespace Phased.Injection;

/// <summary>
/// Looks beans up when asked, and builds nothing until then. Enumerating it yields every bean that matches. Where no bean
/// has the type, it finds the ordinary services.
/// </summary>
/// <typeparam name="T">The type to look up.</typeparam>
[SuppressMessage("Naming", "CA1710", Justification = "It is CDI's Instance, and only incidentally a collection.")]
public interface IInstance<T> : IEnumerable<T>
{
    /// <summary>Whether nothing matches.</summary>
    bool IsUnsatisfied { get; }

    /// <summary>Whether several beans match.</summary>
    bool IsAmbiguous { get; }

    /// <summary>Whether <see cref="Get"/> would find exactly one.</summary>
    bool IsResolvable { get; }

    /// <summary>A handle for each bean that matches.</summary>
    IEnumerable<IInstanceHandle<T>> Handles { get; }

    /// <summary>Returns the one match. A dependent bean is new each time, and lives as long as the owner of this object.</summary>
    /// <exception cref="UnsatisfiedResolutionException">Nothing matches.</exception>
    /// <exception cref="AmbiguousResolutionException">Several beans match.</exception>
    T Get();

    /// <summary>Returns a handle for the one bean that matches, without building it.</summary>
    /// <exception cref="UnsatisfiedResolutionException">No bean matches.</exception>
    /// <exception cref="AmbiguousResolutionException">Several beans match.</exception>
    IInstanceHandle<T> GetHandle();

    /// <summary>Adds qualifiers to those of the parameter. Mark that <see cref="AnyAttribute"/> to choose among all beans.</summary>
    /// <param name="qualifiers">What the bean must have too.</param>
    /// <exception cref="ArgumentException">A qualifier that is not repeatable is given twice.</exception>
    IInstance<T> Select(params QualifierAttribute[] qualifiers);

    /// <inheritdoc cref="Select(QualifierAttribute[])"/>
    /// <typeparam name="TSub">The narrower type to look up.</typeparam>
    IInstance<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T;

    /// <summary>Ends a dependent object now. For a scoped bean it ends the current instance, and the next look-up builds another.</summary>
    /// <param name="instance">What this look-up returned.</param>
    void Destroy(T instance);
}

/// <summary>One bean of an <see cref="IInstance{T}"/>. Disposing it is the same as <see cref="Destroy"/>.</summary>
/// <typeparam name="T">The type that was looked up.</typeparam>
public interface IInstanceHandle<out T> : IDisposable
{
    /// <summary>What the bean is.</summary>
    BeanInfo Bean { get; }

    /// <summary>Returns the instance, which the first call builds.</summary>
    /// <exception cref="InvalidOperationException">It has been destroyed.</exception>
    T Get();

    /// <summary>Ends the instance, if there is one. A second call does nothing.</summary>
    void Destroy();
}
