using System.Diagnostics.CodeAnalysis;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Phased.Dashboard;

namespace Phased;

/// <summary>Adds the dashboard: the map of events and observers, their rates and failures, the outbox and its dead letters.</summary>
public static class DashboardExtensions
{
    /// <summary>Registers the dashboard's services. Nothing is counted or served until <see cref="MapEventDashboard"/> is called.</summary>
    /// <param name="builder">What <c>AddEvents</c> returned.</param>
    public static EventsBuilder AddDashboard(this EventsBuilder builder)
    {
        ArgumentNullException.ThrowIfNull(builder);
        builder.Services.AddAntiforgery();
        builder.Services.TryAddSingleton<Statistics>();
        builder.Services.TryAddSingleton<EventMap>();
        builder.Services.TryAddSingleton<OutboxReader>();
        builder.Services.TryAddSingleton<Gate>();
        builder.Services.TryAddSingleton<Handlers>();
        return builder;
    }

    /// <summary>
    /// Serves the dashboard, and starts counting fires and calls. Outside the Development environment it answers 403
    /// unless <c>RequireAuthorization</c> or <c>AllowAnonymous</c> is called on the result or on an enclosing group.
    /// </summary>
    /// <param name="endpoints">The application, or a group of its routes.</param>
    /// <param name="pattern">The route of the first page. The others are below it.</param>
    /// <returns>A builder whose conventions apply to every endpoint of the dashboard.</returns>
    /// <exception cref="InvalidOperationException"><see cref="AddDashboard"/> was not called.</exception>
    public static IEndpointConventionBuilder MapEventDashboard(this IEndpointRouteBuilder endpoints, [StringSyntax("Route")] string pattern = "/events")
    {
        ArgumentNullException.ThrowIfNull(endpoints);
        ArgumentNullException.ThrowIfNull(pattern);
        var services = endpoints.ServiceProvider;
        var handlers = services.GetService<Handlers>() ?? throw new InvalidOperationException(
            "MapEventDashboard needs the dashboard's services. Call services.AddEvents().AddDashboard() first.");
        var gate = services.GetRequiredService<Gate>();
        services.GetRequiredService<Telemetry>().AddMonitor(services.GetRequiredService<Statistics>());

        var group = endpoints.MapGroup(pattern).ExcludeFromDescription();
        Map(HttpMethods.Get, "", handlers.ShowEventsAsync);
        Map(HttpMethods.Get, "/observers", handlers.ShowObserversAsync);
        Map(HttpMethods.Get, "/dead-letters", handlers.ShowDeadLettersAsync);
        Map(HttpMethods.Get, "/dead-letters/{letter:guid}", handlers.ShowDeadLetterAsync);
        Map(HttpMethods.Post, "/dead-letters/{letter:guid}/retry", handlers.RetryAsync);
        Map(HttpMethods.Post, "/dead-letters/{letter:guid}/discard", handlers.DiscardAsync);
        Map(HttpMethods.Get, "/assets/style", (context, _) => Asset.Style.WriteAsync(context));
        Map(HttpMethods.Get, "/assets/script", (context, _) => Asset.Script.WriteAsync(context));
        return group;

        void Map(string method, string route, Func<HttpContext, Links, Task> handle) => group.MapMethods(
            route,
            [method],
            context => gate.Admits(context) ? handle(context, new Links(context.Request, route)) : gate.RefuseAsync(context));
    }
}
