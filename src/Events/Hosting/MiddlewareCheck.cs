using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Finds the services that middleware and carriers lack. It builds neither, since they may need a request.</summary>
internal sealed class MiddlewareCheck(Registrations registrations, Scopes scopes) : IStartupCheck
{
    public IEnumerable<string> FindFaults()
    {
        var services = registrations.Services.Where(service => !service.IsKeyedService).ToLookup(service => service.ServiceType);
        var middleware = registrations.Middleware.SelectMany(type => services[type].TakeLast(1));
        return middleware.SelectMany(service => Missing(service, "middleware"))
            .Concat(services[typeof(IContextCarrier)].SelectMany(service => Missing(service, "carrier")));
    }

    /// <summary>The container takes any constructor that it can satisfy, so the one that lacks least is reported.</summary>
    private List<string> Missing(ServiceDescriptor service, string role) => service.ImplementationType?.GetConstructors()
        .Select(constructor => constructor.GetParameters().Select(Dependency.Of))
        .Select(parameters => scopes.Root.FindMissing(parameters, $"The constructor of {role} {TypeNames.Of(service.ImplementationType)}").ToList())
        .MinBy(faults => faults.Count) ?? [];
}
