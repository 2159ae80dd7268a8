using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>The interceptors of <see cref="ActivateRequestScopeAttribute"/> and <see cref="TransactionalAttribute"/>.</summary>
internal static class BuiltInInterceptors
{
    public static IEnumerable<BeanDefinition> Definitions =>
    [
        Define(new RequestActivator(), new ActivateRequestScopeAttribute(), priority: 100),
        Define(new Transactor(), new TransactionalAttribute(), priority: 200),
    ];

    private static BeanDefinition Define(IMethodInterceptor interceptor, Attribute binding, int priority) => new(interceptor.GetType())
    {
        Role = BeanRole.Interceptor,
        Priority = priority,
        Bindings = [binding],
        Creation = new() { Invoke = (_, _) => new(interceptor) },
    };

    private sealed class RequestActivator : IMethodInterceptor
    {
        public ValueTask<object?> InvokeAsync(Invocation call) =>
            call.Instance.Injector.Contexts.InRequestAsync(call.Instance.Context, call.ProceedAsync, call.Method.IsAsync);
    }

    private sealed class Transactor : IMethodInterceptor
    {
        public async ValueTask<object?> InvokeAsync(Invocation call)
        {
            if (call.HasTransaction)
            {
                return await call.ProceedAsync().ConfigureAwait(false);
            }

            var instance = call.Instance;
            var (bus, contexts) = (instance.Injector.Bus, instance.Injector.Contexts);
            var request = contexts.RequestOf(instance.Context);
            object? result = null;
            async ValueTask Work(IServiceProvider scope, CancellationToken _)
            {
                // A unit of work that has a scope of its own saves the contexts of that scope, so the method must use those.
                var target = instance;
                if (scope != request?.Services && (request is null || bus.Persistence is not null))
                {
                    var own = contexts.Of(scope);
                    contexts.Enter(own);
                    target = instance.Injector.Move(instance, own);
                }
                else
                {
                    contexts.Enter(request!);
                }

                result = await call.ProceedOn(target).WaitUnless(call.Method.IsAsync).ConfigureAwait(false);
            }

            var token = call.Arguments.OfType<CancellationToken>().FirstOrDefault();
            await bus.Work.RunAsync(request?.Services ?? bus.Root, call.GetBinding<TransactionalAttribute>()!, Work, call.Method.IsAsync, token).ConfigureAwait(false);
            return result;
        }
    }

    private static ValueTask<object?> WaitUnless(this ValueTask<object?> task, bool async) => async ? task : new(task.Finish());
}
