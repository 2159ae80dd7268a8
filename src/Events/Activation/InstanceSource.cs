using Phased.Infrastructure;

namespace Phased;

/// <summary>Where the instances of one observer class come from.</summary>
internal abstract class InstanceSource
{
    public virtual bool IsSingleton => false;

    /// <summary>Whether <see cref="Get"/> can return null, which skips the observer.</summary>
    public virtual bool MayBeAbsent => false;

    /// <summary>Returns the scope's instance, and creates it if need be.</summary>
    public abstract object? Get(IServiceProvider scope);

    /// <summary>Returns the instance that the scope already holds, if any. The root provider holds only singletons.</summary>
    public abstract object? FindExisting(IServiceProvider scope);

    public abstract IEnumerable<string> FindFaults(ObserverDefinition observer);
}
