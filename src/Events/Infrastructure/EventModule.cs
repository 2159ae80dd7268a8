using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: what the generator found in one assembly.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class EventModule
{
    /// <summary>Makes the modules of the assemblies that this one references, which the application may not see itself.</summary>
    public virtual EventModule[] References() => [];

    /// <summary>Lists the event and qualifier types. Called once for each service collection.</summary>
    /// <param name="types">Where to list them.</param>
    public abstract void DescribeTypes(KnownTypes types);

    /// <summary>Makes the definitions of the observers. Called once for each provider, which then owns them.</summary>
    /// <param name="observers">Where to put them.</param>
    public abstract void DescribeObservers(ICollection<ObserverDefinition> observers);

    /// <summary>
    /// Never called. It names the type arguments with value types that this assembly uses, as calls to
    /// <see cref="Instantiate{T1}"/> and its overloads. NativeAOT compiles a generic virtual method for every override, so the
    /// generic observers of each assembly get code for the types of all the others.
    /// </summary>
    /// <param name="module">Stands for every module.</param>
    public virtual void NameTypeArguments(EventModule module)
    {
    }

    /// <summary>Never called. It closes the module's templates that have one type parameter.</summary>
    public virtual void Instantiate<T1>()
    {
    }

    /// <summary>Never called. It closes the module's templates that have two type parameters.</summary>
    public virtual void Instantiate<T1, T2>()
    {
    }

    /// <summary>Never called. It closes the module's templates that have three type parameters.</summary>
    public virtual void Instantiate<T1, T2, T3>()
    {
    }

    /// <summary>For a relay's module, whose observers depend on what else the provider has.</summary>
    internal virtual void DescribeObservers(IServiceProvider root, ICollection<ObserverDefinition> observers) =>
        DescribeObservers(observers);
}
