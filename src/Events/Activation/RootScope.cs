namespace Phased;

/// <summary>
/// Tells the root provider from a scope. Some containers, such as Autofac, wrap their root in a new provider each time that
/// one is asked for, so references do not show it. Two providers are one scope if they give the same scoped service.
/// </summary>
internal sealed class RootScope(IServiceProvider root)
{
    private readonly Lazy<object?> _marker = new(() => MarkerOf(root), LazyThreadSafetyMode.PublicationOnly);

    public bool Is(IServiceProvider services) =>
        ReferenceEquals(services, root) || (!ContainerInternals.CanRead(services) && MarkerOf(services) is { } marker && marker == _marker.Value);

    /// <summary>Asks in a way that any container answers.</summary>
    public bool IsRootOrDisposed(IServiceProvider services) => MarkerOf(services) is not { } marker || marker == _marker.Value;

    private static object? MarkerOf(IServiceProvider services)
    {
        try
        {
            return services.GetService(typeof(Marker));
        }
        catch (InvalidOperationException)
        {
            // It has been disposed, or it is a root that refuses scoped services.
            return null;
        }
    }

    /// <summary>A scoped service that is only compared.</summary>
    internal sealed class Marker;
}
