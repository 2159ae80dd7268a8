using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Asks a container what it has, without building anything.</summary>
internal static class ServiceQueries
{
    /// <summary>Whether a container has a service, or null if it cannot say.</summary>
    public static bool? Serves(this IServiceProvider services, Type type, object? key) => key is null
        ? services.GetService<IServiceProviderIsService>()?.IsService(type)
        : services.GetService<IServiceProviderIsKeyedService>()?.IsKeyedService(type, key);

    /// <summary>Describes each parameter that the container cannot fill.</summary>
    public static IEnumerable<string> FindMissing(this IServiceProvider root, IEnumerable<Dependency> dependencies, string owner) =>
        from dependency in dependencies
        where !dependency.CanResolve(root)
        let qualifiers = dependency.Qualifiers.Length > 0 ? string.Join(", ", dependency.Qualifiers.AsEnumerable()) : dependency.Key?.ToString()
        select $"{owner} takes {TypeNames.Of(dependency.Type)}{(qualifiers is null ? "" : $" [{qualifiers}]")} as '{dependency.Name}', " +
               "but no such service is registered. Register it, or remove the parameter.";
}
