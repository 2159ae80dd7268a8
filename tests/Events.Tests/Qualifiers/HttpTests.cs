using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Mvc;

namespace Phased.Tests.Qualifiers;

public sealed class HttpTests
{
    [Fact]
    public async Task Post_EndpointsWithQualifiedSources_FireWithThoseQualifiers()
    {
        var builder = WebApplication.CreateEmptyBuilder(new() { EnvironmentName = "Development" });
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        builder.Services.AddControllers().AddApplicationPart(typeof(LoginController).Assembly);
        TestApp.Add<QualifierSpy>(builder.Services);
        await using var app = builder.Build();
        app.MapControllers();
        app.MapPost("/lambda", ([Role("lambda")] IEvent<Login> logins) => logins.Fire(new Login()));
        app.MapPost("/plain", (IEvent<Login> logins) => logins.Fire(new Login()));
        app.MapPost("/group", ([AsParameters] Grouped request) => request.Logins.Fire(new Login()));
        app.Map("/middleware", branch => branch.UseMiddleware<LoginMiddleware>());
        await app.StartAsync();
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(app.Urls.Single()) };
        string[] paths = ["constructor", "action", "lambda", "group", "middleware"];

        foreach (var path in paths.Append("plain"))
        {
            (await client.PostAsync(path, content: null)).EnsureSuccessStatusCode();
        }

        Assert.Equal([.. paths.Select(path => $"Role(Name = \"{path}\") Any"), "Default Any"], app.Services.GetRequiredService<Journal>().Lines);
    }

    public sealed record Grouped([Role("group")] IEvent<Login> Logins);

    public sealed class LoginMiddleware(RequestDelegate next)
    {
        public RequestDelegate Next => next;

        public Task InvokeAsync(HttpContext context, [Role("middleware")] IEvent<Login> logins) => logins.FireAsync(new Login(), context.RequestAborted).AsTask();
    }
}

[ApiController]
public sealed class LoginController([Role("constructor")] IEvent<Login> logins) : ControllerBase
{
    [HttpPost("constructor")]
    public void ByConstructor() => logins.Fire(new Login());

    [HttpPost("action")]
    public void ByAction([Role("action")] IEvent<Login> others) => others.Fire(new Login());
}
