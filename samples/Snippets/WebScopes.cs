using Phased;
using Phased.Injection;

namespace Snippets.WebScopes;

[SessionScoped]
public sealed class Cart
{
    private int _items;

    public int Add() => Interlocked.Increment(ref _items);
}

[ConversationScoped]
public sealed class Signup
{
    public string? Name { get; set; }
}

public static class Site
{
    public static void Start(WebApplicationBuilder builder)
    {
        builder.Services.AddBeans();

        var app = builder.Build();
        app.MapPost("/cart", (Cart cart) => cart.Add());
        app.MapPost("/sign-out", (ISessionScope session) => session.Invalidate());

        app.MapPost("/signup", (string name, Signup signup, IConversation conversation) =>
        {
            conversation.Begin();
            signup.Name = name;
            return $"/signup/confirm?cid={conversation.Id}";
        });
        app.MapPost("/signup/confirm", (Signup signup, IConversation conversation) =>
        {
            conversation.End();
            return $"Welcome, {signup.Name}";
        });
    }

    public static void Configure(WebApplicationBuilder builder)
    {
        builder.Services.Configure<HttpScopeOptions>(o =>
        {
            o.SessionTimeout = TimeSpan.FromHours(1);
            o.Cookie.SecurePolicy = CookieSecurePolicy.Always;
        });
    }
}

public sealed class Visitors(ILogger<Visitors> logger)
{
    public void OnArrival([Observes, Initialized(BeanScope.Session)] ScopeEvent e) =>
        logger.LogInformation("Session {Id} started", e.Id);
}
