using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>Puts the scopes around the application's whole pipeline.</summary>
internal sealed class ScopeMiddleware(
    CurrentRequest current, SessionStore store, ContextManager contexts, HttpScopeOptions options, TimeProvider clock, ILogger logger)
    : IStartupFilter
{
    public Action<IApplicationBuilder> Configure(Action<IApplicationBuilder> next) => app => next(app.Use(InvokeAsync));

    private async Task InvokeAsync(HttpContext http, RequestDelegate next)
    {
        var request = contexts.Of(http.RequestServices);
        request.Id = contexts.HasScopeObservers ? http.TraceIdentifier : null;
        contexts.Enter(request);

        var scopes = new RequestScopes(http, store, options, clock);
        current.Enter(scopes);
        try
        {
            await scopes.ResumeAsync().ConfigureAwait(false);
            await request.StartAsync(Execution.Asynchronous()).ConfigureAwait(false);
            await next(http).ConfigureAwait(false);
        }
        catch (HttpScopeException refusal) when (!http.Response.HasStarted)
        {
            logger.RequestRefused(refusal.StatusCode, refusal.Message);
            http.Response.Clear();
            http.Response.StatusCode = refusal.StatusCode;
        }
        finally
        {
            // The shortest-lived first, since its beans hold those of the others without a proxy.
            await request.EndAsync(Execution.Asynchronous()).ConfigureAwait(false);
            await scopes.EndAsync().ConfigureAwait(false);
        }
    }
}
