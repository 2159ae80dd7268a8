using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: what the generator found in one assembly.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class EventModule
{
    /// <summary>Lists the event and qualifier types. Called once for each service collection.</summary>
    /// <param name="types">Where to list them.</param>
    public abstract void DescribeTypes(KnownTypes types);

    /// <summary>Makes the definitions of the observers. Called once for each provider, which then owns them.</summary>
    /// <param name="observers">Where to put them.</param>
    public abstract void DescribeObservers(ICollection<ObserverDefinition> observers);
}
