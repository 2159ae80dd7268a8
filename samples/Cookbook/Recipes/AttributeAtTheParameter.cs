// An ordinary attribute on a parameter configures what a dependent producer builds for it.
// Only a bean's parameter tells the producer its attributes, so a bean stands between the endpoint and the product.
using Microsoft.Net.Http.Headers;

namespace Cookbook.AttributeAtTheParameter;

[AttributeUsage(AttributeTargets.Parameter)]
public sealed class CachedAttribute : Attribute
{
    public int MaxAge { get; set; }

    public bool Private { get; set; } = true;

    public bool NoStore { get; set; }

    public bool MustRevalidate { get; set; } = true;
}

public static class CacheHeaders
{
    [Producer]
    public static CacheControlHeaderValue? For(InjectionPoint point) => point.GetAttribute<CachedAttribute>() is { } cached
        ? new() { MaxAge = TimeSpan.FromSeconds(cached.MaxAge), Private = cached.Private, NoStore = cached.NoStore, MustRevalidate = cached.MustRevalidate }
        : null;
}

[RequestScoped]
public sealed record Lottery([Cached(MaxAge = 20)] CacheControlHeaderValue Caching, CacheControlHeaderValue? Unconfigured)
{
    public string Draw(HttpResponse response)
    {
        response.GetTypedHeaders().CacheControl = Caching;
        return Guid.NewGuid().ToString();
    }
}

public sealed class Demo : Recipe
{
    private readonly List<Lottery> _served = [];

    protected override void Map(WebApplication app) => app.MapGet("/draw", (Lottery lottery, HttpResponse response) =>
    {
        _served.Add(lottery);
        return lottery.Draw(response);
    });

    protected override async Task ShowAsync()
    {
        using var first = await Browser.GetAsync("/draw");
        using var second = await Browser.GetAsync("/draw");
        Journal.Write($"Cache-Control: {second.Headers.CacheControl}");
        Journal.Write($"a new object for each request: {!ReferenceEquals(_served[0].Caching, _served[1].Caching)}");
        Journal.Write($"null without the attribute: {_served[0].Unconfigured is null}");
    }
}
