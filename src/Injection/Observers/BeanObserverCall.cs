using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>
/// Calls an observer through its bean's interceptors and decorators, and ends the dependent objects that served the call.
/// </summary>
internal sealed class BeanObserverCall(
    ObserverDefinition observer, BeanModel? bean, Injector injector, BeanCatalog catalog, ContextManager contexts)
{
    private readonly BeanParameter[] _parameters =
        [.. observer.Dependencies.Select(d => new BeanParameter(new BeanPoint(observer.Class.Type, observer.MethodName, d), catalog))];

    private readonly BeanMethod[] _methods = [.. bean?.Definition.Methods.Where(method => Describes(method, observer)) ?? []];

    /// <summary>Whether a parameter needs more than the container would do for it.</summary>
    public bool TakesBeans =>
        _parameters.Any(
            p => p.Beans.Any(found => found.Scope == BeanScope.Dependent || found.ActivatesRequest || p.Point.Required.Length > 1));

    public ValueTask Invoke(object? target, object payload, in ObserverContext context) => InvokeAsync(target, payload, context);

    private static bool Describes(BeanMethod method, ObserverDefinition observer) =>
        method.Name == observer.MethodName
        && method.Observer is var (position, types)
        && (method.Invoke is null
            || (types[position] == observer.EventType
                && method.IsAsync == observer.ReturnsTask
                && types.Where((_, i) => i != position).Contains(MetadataTypeOf(observer)) == observer.TakesMetadata
                && types.Where((type, i) => i != position && IsService(type, observer))
                    .SequenceEqual(observer.Dependencies.Select(d => d.Type))));

    private static Type MetadataTypeOf(ObserverDefinition observer) =>
        observer.BatchSize > 0 ? typeof(IReadOnlyList<EventMetadata>) : typeof(EventMetadata);

    private static bool IsService(Type type, ObserverDefinition observer) =>
        type != MetadataTypeOf(observer) && type != typeof(CancellationToken);

    private async ValueTask InvokeAsync(object? target, object payload, ObserverContext context)
    {
        var call = new CallOwner(contexts.Of(context.Services));
        if (call.Context.Scope == BeanScope.Request)
        {
            contexts.Enter(call.Context);
        }

        try
        {
            var instance = target is BeanModel dependent ? injector.InstanceOf(dependent, call) : target as BeanInstance;
            var services = new Arguments(injector, _parameters, call);
            ValueTask Direct(object? on, object? seen) => observer.Invoke(on, seen!, context with { Services = services });

            if (instance is null || _methods.Length == 0)
            {
                await Direct(instance is null ? target : instance.Value, payload).ConfigureAwait(false);
            }
            else if (_methods is [{ Invoke: not null } method])
            {
                await Intercept(instance, method, ArgumentsOf(method, payload, context, call)).ConfigureAwait(false);
            }
            else if (_methods[0].IsOverridden)
            {
                await Direct(instance.Value, payload).ConfigureAwait(false);
            }
            else
            {
                // Only the bus can close a generic observer, so the interceptors of one see just its event.
                var closed = new BeanMethod(_methods[0].Index, observer.MethodName)
                {
                    Bindings = _methods[0].Bindings,
                    IsAsync = true,
                    Invoke = (on, arguments) => BeanValues.From(Direct(on, arguments[0])),
                };
                await Intercept(instance, closed, [payload]).ConfigureAwait(false);
            }
        }
        finally
        {
            await call.EndDependentsAsync(Execution.Asynchronous()).ConfigureAwait(false);
        }
    }

    private ValueTask<object?> Intercept(BeanInstance instance, BeanMethod method, object?[] arguments) =>
        new Invocation(instance, method, arguments, firstDecorator: 0) { HasTransaction = observer.Transactional is not null }
            .ProceedAsync();

    private object?[] ArgumentsOf(BeanMethod method, object payload, ObserverContext context, CallOwner call)
    {
        var (position, types) = method.Observer!.Value;
        var next = 0;
        return [.. types.Select((type, i) => i == position ? payload
            : type == typeof(EventMetadata) ? context.Metadata
            : type == MetadataTypeOf(observer) ? context.BatchMetadata
            : type == typeof(CancellationToken) ? context.CancellationToken
            : injector.Inject(_parameters[next++], call))];
    }

    /// <summary>Serves the parameters of one call.</summary>
    private sealed class Arguments(Injector injector, BeanParameter[] parameters, CallOwner call) : IKeyedServiceProvider
    {
        public object? GetService(Type serviceType) => GetKeyedService(serviceType, serviceKey: null);

        public object? GetKeyedService(Type serviceType, object? serviceKey) =>
            injector.Inject(parameters.First(p => p.Service.Type == serviceType && Equals(p.Service.ServiceKey, serviceKey)), call);

        public object GetRequiredKeyedService(Type serviceType, object? serviceKey) => GetKeyedService(serviceType, serviceKey)!;
    }
}
