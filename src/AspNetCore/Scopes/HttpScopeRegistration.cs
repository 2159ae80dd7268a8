using System.Buffers;
using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using Phased.HttpScopes;
using Phased.Injection;

namespace Phased.Infrastructure;

/// <summary>For generated code: <c>AddBeans</c> calls it in a project that references this package.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class HttpScopeRegistration
{
    private static readonly SearchValues<char> CookieName =
        SearchValues.Create("!#$%&'*+-.^_`|~0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz");

    /// <summary>Adds the request, session and conversation scopes, unless they are there.</summary>
    /// <param name="services">The application's services.</param>
    public static void Add(IServiceCollection services)
    {
        if (services.Any(service => service.ServiceType == typeof(CurrentRequest)))
        {
            return;
        }

        services.AddOptions<HttpScopeOptions>()
            .Require(o => o.SessionTimeout > TimeSpan.Zero, "SessionTimeout must be positive")
            .Require(o => o.ConversationTimeout > TimeSpan.Zero, "ConversationTimeout must be positive")
            .Require(o => o.BusyTimeout.Ticks is >= 0 and <= TimeSpan.TicksPerDay, "BusyTimeout must be from zero to one day")
            .Require(o => o.MaxSessions > 0, "MaxSessions must be positive")
            .Require(o => o.MaxConversationsPerSession > 0, "MaxConversationsPerSession must be positive")
            .Require(o => !string.IsNullOrWhiteSpace(o.ConversationParameter), "ConversationParameter must not be empty")
            .Require(
                o => !o.Cookie.Name.AsSpan().ContainsAnyExcept(CookieName),
                "Cookie.Name must not have spaces, separators or characters outside ASCII")
            .ValidateOnStart();

        services.AddLogging();
        services.AddSingleton<CurrentRequest>();
        services.AddSingleton<IHttpContexts>(root => root.GetRequiredService<CurrentRequest>());
        services.AddSingleton<IConversation, CurrentConversation>();
        services.AddSingleton<ISessionScope, CurrentSession>();
        services.AddSingleton(Create<SessionStore>);
        services.AddHostedService(root => root.GetRequiredService<SessionStore>());
        BeanControllers.Add(services);

        // First, so that the scopes surround the middleware of other filters too.
        services.Insert(0, ServiceDescriptor.Singleton<IStartupFilter, ScopeMiddleware>(Create<ScopeMiddleware>));
    }

    private static T Create<[DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors)] T>(
        IServiceProvider root) => ActivatorUtilities.CreateInstance<T>(
        root,
        root.GetRequiredService<IOptions<HttpScopeOptions>>().Value,
        root.GetService<TimeProvider>() ?? TimeProvider.System,
        root.GetRequiredService<ILoggerFactory>().CreateLogger("Phased.HttpScopes"));

    private static OptionsBuilder<HttpScopeOptions> Require(
        this OptionsBuilder<HttpScopeOptions> options, Func<HttpScopeOptions, bool> holds, string rule) =>
        options.Validate(holds, $"{nameof(HttpScopeOptions)}.{rule}.");
}
