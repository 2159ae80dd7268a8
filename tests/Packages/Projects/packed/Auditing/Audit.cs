using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Auditing;

/// <summary>Gives its subclasses a private observer.</summary>
public abstract class Audit<T>
{
    private void On([Observes] T e, List<string> heard) => heard.Add($"inherited by {GetType().Name}");
}

/// <summary>Observes every record, including those that this package does not know.</summary>
public static class Everything
{
    /// <summary>Adds the bus once more.</summary>
    public static void AddAuditing(this IServiceCollection services) => services.AddEvents();

    private static void On<T>([Observes] IEquatable<T> e, List<string> heard) => heard.Add($"package {typeof(T).Name}");
}
