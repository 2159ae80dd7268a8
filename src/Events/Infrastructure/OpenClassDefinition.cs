using System.Diagnostics;

namespace Phased.Infrastructure;

/// <summary>
/// Stands for the observers of a generic class whose events do not give its type arguments. The catalog replaces it
/// with those observers on each closed form of the class that is registered.
/// </summary>
internal sealed class OpenClassDefinition(ObserverSite site) : ObserverDefinition
{
    internal override Type EventType => throw new UnreachableException();

    internal IEnumerable<ObserverDefinition> Close(Type closedClass) => site.DescribeUnbound(closedClass);

    internal override ObserverDefinition? Match(Type runtimeType) => throw new UnreachableException();

    internal override ValueTask Invoke(object? target, object payload, in ObserverContext context) => throw new UnreachableException();
}
