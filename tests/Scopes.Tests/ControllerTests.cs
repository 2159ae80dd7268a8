using Microsoft.AspNetCore.Mvc;

namespace Phased.HttpScopes.Tests;

public sealed class ControllerTests : SiteTest
{
    [Fact]
    public async Task Controller_ThatIsABean_HasItsInjectionPointsInterceptorsAndCallbacks()
    {
        var browser = await StartAsync(app => app.MapControllers());

        Assert.Equal("ORIGIN OF BEANCONTROLLER AT /BEAN", await browser.GetStringAsync("/bean"));
        await WroteAsync("controller built", "controller disposed");
        Assert.Empty(Logs.Problems);
    }

    [Fact]
    public async Task Controller_ThatOutlivesItsRequest_IsRefused()
    {
        var browser = await StartAsync(app => app.MapControllers());

        Assert.Equal(HttpStatusCode.InternalServerError, await StatusAsync(browser, "/shared"));
        Assert.Contains("Make it [RequestScoped]", Assert.Single(Logs.Problems).Exception!.Message);
    }
}

public sealed record Origin(string Text)
{
    [Producer]
    public static Origin Of(InjectionPoint point) => new($"{point.Name} of {point.DeclaringType.Name}");
}

public sealed class LoudAttribute : InterceptorBindingAttribute;

[Interceptor(Priority = 1), Loud]
public sealed class Shouter : IMethodInterceptor
{
    public async ValueTask<object?> InvokeAsync(Invocation call) => ((string)(await call.ProceedAsync())!).ToUpperInvariant();
}

[RequestScoped]
public class BeanController(Origin origin, Journal journal) : Controller
{
    [HttpGet("/bean"), Loud]
    public virtual string Describe() => $"{origin.Text} at {Request.Path}";

    protected override void Dispose(bool disposing)
    {
        journal.Write("controller disposed");
        base.Dispose(disposing);
    }

    [PostConstruct]
    private void Start() => journal.Write("controller built");
}

[SessionScoped]
public sealed class SharedController : ControllerBase
{
    [HttpGet("/shared")]
    public string Describe() => Request.Path;
}
