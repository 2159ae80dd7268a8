using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>
/// Makes the contexts of one provider, and knows which request, conversation and session are current in an async flow.
/// It asks for services only when it needs them, because those may themselves take beans.
/// </summary>
internal sealed class ContextManager
{
    private readonly AsyncLocal<Frame?> _current = new();
    private readonly RootScope _rootScope;
    private readonly Lazy<IHttpContexts?> _http;
    private readonly Lazy<ILogger> _logger;
    private bool? _hasScopeObservers;

    public ContextManager(IServiceProvider root)
    {
        Root = root;
        _rootScope = new(root);
        _http = new(root.GetService<IHttpContexts>, LazyThreadSafetyMode.PublicationOnly);
        _logger = new(
            () => root.GetService<ILoggerFactory>()?.CreateLogger("Phased.Injection") ?? NullLogger.Instance,
            LazyThreadSafetyMode.PublicationOnly);
        Container = new(_logger);
        Application = new(this, BeanScope.Application, root);
    }

    public IServiceProvider Root { get; }

    public BeanContext Application { get; }

    public ContainerAccess Container { get; }

    public ILogger Logger => _logger.Value;

    public Scopes Scopes => field ??= Root.GetRequiredService<Scopes>();

    public bool HasScopeObservers =>
        _hasScopeObservers ??= Root.GetRequiredService<ObserverCatalog>().All.Any(observer => IsScopeObserver(observer.Definition));

    /// <summary>The request context of a scope of the container, or the application's for the root provider.</summary>
    public BeanContext Of(IServiceProvider services) => _rootScope.Is(services) ? Application : services.GetRequiredService<BeanContext>();

    /// <summary>Makes a session or a conversation. Its maker calls its <c>StartAsync</c> and <c>EndAsync</c>.</summary>
    public BeanContext Create(BeanScope scope)
    {
        // The logger cannot be had later, while the provider is being disposed.
        _ = Logger;
        return new(this, scope, Root) { Id = Guid.NewGuid().ToString("N") };
    }

    /// <summary>Makes a context current until it ends or the calling async method returns. The innermost of a scope counts.</summary>
    public void Enter(BeanContext context)
    {
        var outer = _current.Value;
        if (outer?.Context == context)
        {
            return;
        }

        // A loop that makes one scope after another must not keep them all.
        while (outer is not null && (outer.Context == context || outer.Context.HasEnded))
        {
            outer = outer.Outer;
        }

        _current.Value = new Frame(context, outer);
    }

    /// <summary>The container does not say when a scope begins. So one becomes current when it is asked for a bean that cares.</summary>
    public void EnterFor(BeanModel bean, BeanContext context)
    {
        if (context.Scope == BeanScope.Request && bean.ActivatesRequest)
        {
            Enter(context);
        }
    }

    /// <summary>The context of a scope, as an object of the given context sees it: that very one, or else the current one.</summary>
    public BeanContext? Find(BeanScope scope, BeanContext from) => from.Scope == scope ? from : Current(scope) ?? _http.Value?.Find(scope);

    /// <summary>Like <see cref="Find"/>, but starts the session or conversation of an HTTP request that has none yet.</summary>
    public BeanContext? FindOrStart(BeanScope scope, BeanContext from) =>
        from.Scope == scope ? from : Current(scope) ?? _http.Value?.FindOrStart(scope);

    /// <summary>The request that an object belongs to, or else the current one.</summary>
    public BeanContext? RequestOf(BeanContext from) =>
        from is { Scope: BeanScope.Request, HasEnded: false } ? from : Current(BeanScope.Request);

    /// <summary>The innermost context of a scope that this flow has entered.</summary>
    public BeanContext? Current(BeanScope scope)
    {
        if (scope == BeanScope.Application)
        {
            return Application;
        }

        var frame = _current.Value;
        while (frame is not null && (frame.Context.Scope != scope || frame.Context.HasEnded))
        {
            frame = frame.Outer;
        }

        return frame?.Context;
    }

    public ContextNotActiveException NotActive(BeanScope scope, object user) => new(
        $"{user} is {scope.ToString().ToLowerInvariant()}-scoped, but no such scope is active here. " + scope switch
        {
            BeanScope.Request => "Use it during a request, or mark the calling bean's method [ActivateRequestScope].",
            _ when _http.Value is null => "Sessions and conversations need a web application that references Phased.AspNetCore.",
            _ => "Use it while an HTTP request is being served.",
        });

    /// <summary>Runs some work in the request of <see cref="RequestOf"/>, or else in one that ends with it.</summary>
    public async ValueTask<object?> InRequestAsync(BeanContext from, Func<ValueTask<object?>> work, Execution execution)
    {
        if (RequestOf(from) is { } current)
        {
            Enter(current);
            return await work().ConfigureAwait(false);
        }

        var controller = new RequestContextController(this);
        try
        {
            controller.Activate();
            return execution.IsAsynchronous ? await work().ConfigureAwait(false) : work().Finish();
        }
        finally
        {
            await controller.EndAsync(execution).ConfigureAwait(false);
        }
    }

    private static bool IsScopeObserver(ObserverDefinition observer) => observer.EventType == typeof(ScopeEvent)
        || observer.Qualifiers.Any(q => q is InitializedAttribute or BeforeDestroyedAttribute or DestroyedAttribute);

    private sealed record Frame(BeanContext Context, Frame? Outer);
}
