using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;

namespace Benchmarks.InProcess;

/// <summary>Phased is measured under a started host, with its default options.</summary>
internal static class PhasedHost
{
    public static async Task<IServiceProvider> StartAsync(Action<IServiceCollection> register) =>
        (await new HostBuilder().ConfigureServices(services => register(services.AddEvents().Services)).StartAsync()).Services;
}
