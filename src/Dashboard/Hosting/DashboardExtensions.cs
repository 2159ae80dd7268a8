using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Phased.Dashboard;
using Phased.Health;

namespace Phased;

/// <summary>Adds the dashboard: the map of events and observers, their rates and failures, deliveries, brokers and dead letters.</summary>
public static class DashboardExtensions
{
    /// <summary>Registers the dashboard's services. Nothing is counted or served until <see cref="MapEventDashboard"/> is called.</summary>
    /// <param name="builder">What <c>AddEvents</c> returned.</param>
    public static EventsBuilder AddDashboard(this EventsBuilder builder)
    {
        ArgumentNullException.ThrowIfNull(builder);
        var services = builder.Services.AddAntiforgery();
        if (services.Any(service => service.ServiceType == typeof(Responder)))
        {
            return builder;
        }

        QueueStalls.AddTo(services);
        services.AddSingleton<Statistics>().AddSingleton<Names>().AddSingleton<EventMap>();
        services.AddSingleton<OutboxReader>().AddSingleton<BrokerReader>().AddSingleton<DeliveryFinder>();
        services.AddSingleton<Planner>().AddSingleton<Runs>().AddHostedService(root => root.GetRequiredService<Runs>());
        services.AddSingleton<Gate>().AddSingleton<Responder>().AddSingleton<ReceiptCookie>();
        services.AddSingleton<MapHandlers>().AddSingleton<BrowseHandlers>().AddSingleton<ActionHandlers>();
        return builder;
    }

    /// <summary>Registers the dashboard's services, with limits on what its users can do and see.</summary>
    /// <param name="builder">What <c>AddEvents</c> returned.</param>
    /// <param name="configure">Sets the limits.</param>
    public static EventsBuilder AddDashboard(this EventsBuilder builder, Action<DashboardOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(builder);
        ArgumentNullException.ThrowIfNull(configure);
        builder.Services.Configure(configure);
        return builder.AddDashboard();
    }

    /// <summary>
    /// Serves the dashboard, and starts counting fires and calls. Outside the Development environment it answers 403
    /// unless <c>RequireAuthorization</c> or <c>AllowAnonymous</c> is called on the result or on an enclosing group.
    /// </summary>
    /// <param name="endpoints">The application, or a group of its routes.</param>
    /// <param name="pattern">The route of the first page. The others are below it.</param>
    /// <returns>A builder whose conventions apply to every endpoint of the dashboard.</returns>
    /// <exception cref="InvalidOperationException"><see cref="AddDashboard(EventsBuilder)"/> was not called.</exception>
    public static IEndpointConventionBuilder MapEventDashboard(
        this IEndpointRouteBuilder endpoints, [StringSyntax("Route")] string pattern = "/events")
    {
        ArgumentNullException.ThrowIfNull(endpoints);
        ArgumentNullException.ThrowIfNull(pattern);
        var services = endpoints.ServiceProvider;
        var responder = services.GetService<Responder>() ?? throw new InvalidOperationException(
            "MapEventDashboard needs the dashboard's services. Call services.AddEvents().AddDashboard() first.");
        var gate = services.GetRequiredService<Gate>();
        services.GetRequiredService<Statistics>().StartCounting();

        var group = endpoints.MapGroup(pattern).ExcludeFromDescription();
        foreach (var (method, route, handle) in Routes.Of(services))
        {
            Map(method, route, context => responder.RespondAsync(context, new Links(context.Request, route), handle));
        }

        Map(HttpMethods.Get, "/assets/style", Asset.Style.WriteAsync);
        Map(HttpMethods.Get, "/assets/script", Asset.Script.WriteAsync);
        return group;

        void Map(string method, string route, RequestDelegate respond) =>
            group.MapMethods(route, [method], context => gate.Admits(context) ? respond(context) : gate.RefuseAsync(context));
    }
}
