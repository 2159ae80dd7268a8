using Microsoft.Extensions.DependencyInjection;

namespace Phased.Injection;

/// <summary>Knows which request, conversation and session are current in an async flow.</summary>
internal sealed class Contexts(Injector injector)
{
    private readonly AsyncLocal<Frame?> _current = new();
    private readonly RootScope _root = new(injector.Root);
    private readonly Lazy<IHttpContexts?> _http = new(injector.Root.GetService<IHttpContexts>, LazyThreadSafetyMode.PublicationOnly);

    public BeanContext Application { get; } = new(injector, BeanScope.Application, injector.Root);

    /// <summary>The request context of a scope of the container, or the application's for the root provider.</summary>
    public BeanContext Of(IServiceProvider services) => _root.Is(services) ? Application : services.GetRequiredService<BeanContext>();

    /// <summary>Makes a session or a conversation. Its maker calls its <c>StartAsync</c> and <c>EndAsync</c>.</summary>
    public BeanContext Create(BeanScope scope) => new(injector, scope, injector.Root);

    public AsyncServiceScope CreateScope() => injector.Bus.Scopes.Create(carried: null);

    /// <summary>Makes a context current until it ends or the calling async method returns. The innermost of a scope counts.</summary>
    public void Enter(BeanContext context)
    {
        var current = _current.Value;
        if (current?.Context != context)
        {
            _current.Value = new Frame(context, Without(current, context));
        }
    }

    public BeanContext? Find(BeanScope scope, bool create)
    {
        if (scope == BeanScope.Application)
        {
            return Application;
        }

        for (var frame = _current.Value; frame is not null; frame = frame.Outer)
        {
            if (frame.Context.Scope == scope && !frame.Context.HasEnded)
            {
                return frame.Context;
            }
        }

        return scope == BeanScope.Request ? null : _http.Value?.Find(scope, create);
    }

    /// <summary>The request that an object belongs to, or else the current one.</summary>
    public BeanContext? RequestOf(BeanContext home) => home is { Scope: BeanScope.Request, HasEnded: false } ? home : Find(BeanScope.Request, create: false);

    public BeanContext Require(BeanScope scope, object user) => Find(scope, create: true) ?? throw new ContextNotActiveException(
        $"{user} is {scope.ToString().ToLowerInvariant()}-scoped, but no such scope is active here. " + scope switch
        {
            BeanScope.Request => "Use it during a request, or mark the calling bean's method [ActivateRequestScope].",
            _ when _http.Value is null => "Sessions and conversations need a web application that references Phased.AspNetCore.",
            _ => "Use it while an HTTP request is being served.",
        });

    /// <summary>Runs some work in the request of <see cref="RequestOf"/>, or else in one that ends with it.</summary>
    public async ValueTask<object?> InRequestAsync(BeanContext home, Func<ValueTask<object?>> work, bool async)
    {
        if (RequestOf(home) is { } current)
        {
            Enter(current);
            return await work().ConfigureAwait(false);
        }

        var controller = new RequestContextController(this);
        try
        {
            controller.Activate();
            return async ? await work().ConfigureAwait(false) : work().Finish();
        }
        finally
        {
            await controller.EndAsync(async).ConfigureAwait(false);
        }
    }

    // A loop that makes one scope after another must not keep them all.
    private static Frame? Without(Frame? frame, BeanContext context) =>
        frame is null ? null
        : frame.Context == context || frame.Context.HasEnded ? Without(frame.Outer, context)
        : frame;

    private sealed record Frame(BeanContext Context, Frame? Outer);
}
