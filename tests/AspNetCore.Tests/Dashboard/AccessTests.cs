using System.Net;
using System.Security.Claims;
using System.Text.Encodings.Web;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Phased.Tests.Dashboard;

public sealed class AccessTests
{
    [Theory]
    [InlineData("Production")]
    [InlineData("Staging")]
    public async Task EveryEndpoint_OutsideDevelopmentByDefault_IsClosedAndSaysHowToOpenIt(string environment)
    {
        await using var site = await Site.StartAsync(environment: environment);

        foreach (var response in await AskEveryEndpointAsync(site))
        {
            Assert.Equal(HttpStatusCode.Forbidden, response.StatusCode);
            Assert.Contains("RequireAuthorization", await response.Content.ReadAsStringAsync(), StringComparison.Ordinal);
        }

        Assert.Single(site.Logs.Problems, entry => entry.EventId == 300);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Page_AllowAnonymous_IsServed(bool onGroup)
    {
        await using var site = await Site.StartAsync(
            map: app => _ = onGroup ? app.MapGroup("").AllowAnonymous().MapEventDashboard() : app.MapEventDashboard().AllowAnonymous(),
            environment: "Production");

        Assert.Contains("BookLent", (await site.OpenAsync()).Texts("h2"));
    }

    [Fact]
    public async Task EveryEndpoint_RequireAuthorization_AdmitsOnlyWhomThePolicyAdmits()
    {
        await using var site = await Site.StartAsync(AddRoles, app => app.MapEventDashboard().RequireAuthorization(policy => policy.RequireRole("admin")), "Production");

        Assert.All(await AskEveryEndpointAsync(site), response => Assert.Equal(HttpStatusCode.Unauthorized, response.StatusCode));
        site.Client.DefaultRequestHeaders.Add("Role", "customer");
        Assert.All(await AskEveryEndpointAsync(site), response => Assert.Equal(HttpStatusCode.Forbidden, response.StatusCode));
        site.Client.DefaultRequestHeaders.Add("Role", "admin");
        Assert.Contains("BookLent", (await site.OpenAsync()).Texts("h2"));
    }

    [Fact]
    public async Task Page_OnlyAFallbackPolicy_StaysClosed()
    {
        await using var site = await Site.StartAsync(
            services => AddRoles(services.AddAuthorization(o => o.FallbackPolicy = o.DefaultPolicy)), environment: "Production");
        site.Client.DefaultRequestHeaders.Add("Role", "customer");

        Assert.Equal(HttpStatusCode.Forbidden, (await site.Client.GetAsync("/events")).StatusCode);
    }

    [Fact]
    public async Task Page_MappedTwice_EachMappingHasItsOwnAccess()
    {
        await using var site = await Site.StartAsync(
            map: app =>
            {
                app.MapEventDashboard("/open").AllowAnonymous();
                app.MapEventDashboard("/closed");
            },
            environment: "Production");

        Assert.Equal(HttpStatusCode.OK, (await site.Client.GetAsync("/open")).StatusCode);
        Assert.Equal(HttpStatusCode.Forbidden, (await site.Client.GetAsync("/closed")).StatusCode);
    }

    private static void AddRoles(IServiceCollection services)
    {
        services.AddLibrary().AddDashboard();
        services.AddAuthorization().AddAuthentication().AddScheme<AuthenticationSchemeOptions, RoleHeader>("Header", null);
    }

    private static async Task<HttpResponseMessage[]> AskEveryEndpointAsync(Site site)
    {
        var endpoints = site.Get<EndpointDataSource>().Endpoints.Cast<RouteEndpoint>().ToList();
        Assert.NotEmpty(endpoints);
        return await Task.WhenAll(endpoints.Select(endpoint => site.Client.SendAsync(new(
            new HttpMethod(endpoint.Metadata.GetRequiredMetadata<IHttpMethodMetadata>().HttpMethods[0]),
            Regex.Replace(endpoint.RoutePattern.RawText!, @"\{\w+:guid\}", Guid.Empty.ToString())))));
    }

    private sealed class RoleHeader(IOptionsMonitor<AuthenticationSchemeOptions> options, ILoggerFactory logs, UrlEncoder encoder)
        : AuthenticationHandler<AuthenticationSchemeOptions>(options, logs, encoder)
    {
        protected override Task<AuthenticateResult> HandleAuthenticateAsync()
        {
            var roles = Request.Headers.GetCommaSeparatedValues("Role").Select(role => new Claim(ClaimTypes.Role, role)).ToList();
            return Task.FromResult(roles.Count == 0 ? AuthenticateResult.NoResult() : AuthenticateResult.Success(new(new(new ClaimsIdentity(roles, Scheme.Name)), Scheme.Name)));
        }
    }
}
