using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>Puts the scopes around the application's whole pipeline.</summary>
internal sealed class ScopeMiddleware(CurrentVisit current, SessionStore store, ScopeHost host) : IStartupFilter
{
    public Action<IApplicationBuilder> Configure(Action<IApplicationBuilder> next) => app => next(app.Use(InvokeAsync));

    private async Task InvokeAsync(HttpContext http, RequestDelegate next)
    {
        var contexts = host.Injector.Contexts;
        var request = contexts.Of(http.RequestServices);
        request.Id = host.Injector.HasScopeObservers ? http.TraceIdentifier : null;
        contexts.Enter(request);

        var visit = new Visit(http, store, host);
        current.Enter(visit);
        try
        {
            await visit.ResumeAsync().ConfigureAwait(false);
            await request.StartAsync(async: true).ConfigureAwait(false);
            await next(http).ConfigureAwait(false);
        }
        catch (HttpScopeException refusal) when (!http.Response.HasStarted)
        {
            host.Logger.RequestRefused(refusal.StatusCode, refusal.Message);
            http.Response.Clear();
            http.Response.StatusCode = refusal.StatusCode;
        }
        finally
        {
            // The shortest-lived first, since its beans hold those of the others without a proxy.
            await request.EndAsync(async: true).ConfigureAwait(false);
            await visit.EndAsync().ConfigureAwait(false);
        }
    }
}
