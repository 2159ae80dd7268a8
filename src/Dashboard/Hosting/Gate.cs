using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Hosting;

namespace Phased.Dashboard;

/// <summary>Keeps the dashboard closed until the application has said who may see it.</summary>
internal sealed class Gate(IHostEnvironment environment, PhasedLog log)
{
    public const string Closed =
        "The event dashboard is closed, because this is not the Development environment and the application has not said who may see it. " +
        "Call RequireAuthorization(...), or AllowAnonymous(), on the result of MapEventDashboard.";

    private int _hasLogged;

    /// <summary>
    /// Authorization itself is the middleware's job, and ASP.NET Core runs no endpoint with <see cref="IAuthorizeData"/>
    /// that the middleware has not seen. A fallback policy does not count: it was not chosen with dead letters in mind.
    /// </summary>
    public bool Admits(HttpContext context) =>
        environment.IsDevelopment() || context.GetEndpoint()?.Metadata.Any(item => item is IAuthorizeData or IAllowAnonymous) == true;

    public Task RefuseAsync(HttpContext context)
    {
        if (Interlocked.Exchange(ref _hasLogged, 1) == 0)
        {
            log.DashboardClosed();
        }

        return Results.Text(Closed, statusCode: StatusCodes.Status403Forbidden).ExecuteAsync(context);
    }
}
