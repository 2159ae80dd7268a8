using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>The interceptors of <see cref="ActivateRequestScopeAttribute"/> and <see cref="TransactionalAttribute"/>.</summary>
internal static class BuiltInInterceptors
{
    public static IEnumerable<BeanDefinition> Definitions =>
    [
        Define(typeof(RequestActivator), new ActivateRequestScopeAttribute(), priority: 100),
        Define(typeof(TransactionInterceptor), new TransactionalAttribute(), priority: 200),
    ];

    /// <summary>The interceptor is a singleton service, which its bean takes as a parameter and returns.</summary>
    private static BeanDefinition Define(Type interceptor, Attribute binding, int priority) => new(interceptor)
    {
        Role = BeanRole.Interceptor,
        Priority = priority,
        Bindings = [binding],
        Creation = new() { Points = [new(interceptor, member: null, new(interceptor, "service"))], Invoke = (_, given) => new(given[0]) },
    };

    internal sealed class RequestActivator(ContextManager contexts) : IMethodInterceptor
    {
        public ValueTask<object?> InvokeAsync(Invocation call) =>
            contexts.InRequestAsync(call.Instance.Context, call.ProceedAsync, call.Method.Execution);
    }

    internal sealed class TransactionInterceptor(
        Injector injector, OrdinaryServices services, ContextManager contexts, WorkRunner runner, Resources resources) : IMethodInterceptor
    {
        public async ValueTask<object?> InvokeAsync(Invocation call)
        {
            if (call.HasTransaction)
            {
                return await call.ProceedAsync().ConfigureAwait(false);
            }

            var request = contexts.RequestOf(call.Instance.Context);
            object? result = null;
            async ValueTask Work(IServiceProvider scope, CancellationToken _)
            {
                // A unit of work that has a scope of its own saves the contexts of that scope, so the method must use those.
                var staysInRequest = request is not null && (scope == request.Services || !resources.HasSources);
                var context = staysInRequest ? request! : contexts.Of(scope);
                contexts.Enter(context);
                var running = call.ProceedOn(staysInRequest ? call.Instance : InstanceIn(context, call.Instance));
                result = call.Method.IsAsync ? await running.ConfigureAwait(false) : running.Finish();
            }

            var execution = call.Method.Execution with { CancellationToken = call.Arguments.OfType<CancellationToken>().FirstOrDefault() };
            var attribute = call.GetBinding<TransactionalAttribute>()!;
            var resource = resources.Of(attribute.Context);
            await runner.RunAsync(request?.Services ?? contexts.Root, resource, attribute, Work, execution).ConfigureAwait(false);
            return result;
        }

        /// <summary>The instance on which a call goes on in another request: a new one, if this one holds services of its own.</summary>
        private BeanInstance InstanceIn(BeanContext request, BeanInstance instance) =>
            instance.Bean.Scope <= BeanScope.Request && instance.Bean.WithDependencies.Any(services.AreScopedIn)
                ? injector.InstanceOf(instance.Bean, request, instance.Point)
                : instance;
    }
}
