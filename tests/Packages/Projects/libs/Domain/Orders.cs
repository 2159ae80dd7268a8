using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Domain;

internal sealed record OrderPlaced(int Number);

internal static class Orders
{
    public static IServiceCollection AddDomain(this IServiceCollection services) => services.AddEvents().Services;

    private static void On([Observes] OrderPlaced e, List<string> heard) => heard.Add($"domain {e.Number}");
}
