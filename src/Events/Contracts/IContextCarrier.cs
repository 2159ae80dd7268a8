namespace Phased;

/// <summary>
/// Takes something of the firing scope, such as a tenant or a user, along to observers that run in another scope.
/// Register it as a scoped <see cref="IContextCarrier"/>.
/// </summary>
public interface IContextCarrier
{
    /// <summary>Called in the firing scope, during the fire.</summary>
    /// <param name="values">Where to put the values. All carriers share it.</param>
    void Capture(IDictionary<string, string> values);

    /// <summary>Called in the new scope, before anything else is resolved from it.</summary>
    /// <param name="values">What was captured. It is empty if the firer had no scope or nothing to carry.</param>
    void Restore(IReadOnlyDictionary<string, string> values);
}
