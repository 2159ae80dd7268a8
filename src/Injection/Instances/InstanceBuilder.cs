using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Builds instances: calls constructors, producers and callbacks, and puts interceptors and decorators around them.</summary>
internal sealed class InstanceBuilder(Injector injector)
{
    /// <summary>The disposable objects that have an owner already, so that a producer which passes one on does not become another.</summary>
    private readonly ConditionalWeakTable<object, object?> _owned = [];

    /// <param name="bean">The bean.</param>
    /// <param name="owner">What the instance ends with.</param>
    /// <param name="point">Where it goes, if it is dependent.</param>
    /// <param name="decorated">For a decorator, its delegate.</param>
    public BeanInstance Build(Bean bean, Owner owner, InjectionPoint? point, object? decorated = null)
    {
        var instance = new BeanInstance(bean, owner.Context, point);
        if (injector.Services.HomeOf(bean) is { } home)
        {
            instance.Value = owner.Context.Services.GetRequiredKeyedService(home.ServiceType, home.ServiceKey);
            return instance;
        }

        injector.Check.Require(bean);
        RuntimeHelpers.EnsureSufficientExecutionStack();
        try
        {
            if (bean.Definition.Producer is null)
            {
                Construct(instance, decorated);
            }
            else
            {
                Produce(instance);
            }
        }
        catch
        {
            instance.EndDependentsAsync(async: false).Finish();
            throw;
        }

        if (instance.HasEnd)
        {
            owner.Adopt(instance);
        }

        return instance;
    }

    public async ValueTask CallDisposerAsync(BeanInstance product, bool async)
    {
        var call = new CallOwner(product.Context);
        try
        {
            var arguments = Arguments(product.Bean.DisposerWires, call, point: null, product.Value);
            var running = Call(product.Bean, product.Bean.Definition.Disposer!, arguments, call);
            _ = async ? await running.ConfigureAwait(false) : running.Finish();
        }
        finally
        {
            await call.EndDependentsAsync(async).ConfigureAwait(false);
        }
    }

    private void Construct(BeanInstance instance, object? decorated)
    {
        var (bean, wrapping) = (instance.Bean, instance.Bean.Wrapping);
        var arguments = Arguments(bean.Wires, instance, instance.Point, decorated);

        // Before the constructor, since that may call an intercepted method.
        if (wrapping.Interceptors.Length > 0)
        {
            instance.Interceptors = BuildInterceptors(instance);
        }

        var self = bean.Definition.Methods.Length == 0 ? null : new BeanReference(instance, wrapping.Decorators.Length, intercepts: true);
        var value = instance.Value = bean.Definition.Creation.Invoke(self, arguments).Finish()!;
        if (bean.Callbacks.PostConstruct.Length > 0 && bean.MayUseRequest)
        {
            PostConstructInRequest(instance);
        }
        else
        {
            bean.Callbacks.CallPostConstruct(instance).Finish();
        }

        instance.DisposesValue = value is IDisposable or IAsyncDisposable && (!bean.MayBePassedOn || _owned.TryAdd(value, null));
        if (wrapping.Decorators.Length > 0)
        {
            Decorate(instance, wrapping.Decorators);
        }
    }

    private void Decorate(BeanInstance instance, Bean[] decorators)
    {
        instance.Decorators = new object[decorators.Length];
        try
        {
            for (var i = decorators.Length - 1; i >= 0; i--)
            {
                var inner = instance.View(decorators[i].Delegate.Type, i + 1, intercepts: false);
                instance.Decorators[i] = Build(decorators[i], instance, instance.Point, inner).Value!;
            }
        }
        catch
        {
            // The instance itself is complete, and nobody else will end it.
            instance.Dispose();
            throw;
        }
    }

    private IMethodInterceptor[] BuildInterceptors(BeanInstance instance) =>
        Array.ConvertAll(instance.Bean.Wrapping.Interceptors, interceptor => (IMethodInterceptor)Build(interceptor, instance, instance.Point).Value!);

    private void PostConstructInRequest(BeanInstance instance) =>
        injector.Contexts.InRequestAsync(instance.Context, () => instance.Bean.Callbacks.CallPostConstruct(instance), async: false).Finish();

    private void Produce(BeanInstance instance)
    {
        var definition = instance.Bean.Definition;
        var arguments = Arguments(instance.Bean.Wires, instance, instance.Point, given: null);
        var call = new CallOwner(instance.Context);
        try
        {
            instance.Value = instance.Bean.CheckProduct(Call(instance.Bean, definition.Creation, arguments, call).Finish());
        }
        finally
        {
            call.EndDependentsAsync(async: false).Finish();
        }

        instance.DisposesValue = instance.Value is (IDisposable or IAsyncDisposable) and not (IBeanProxy or Task) and { } value
            && !arguments.Contains(value, ReferenceEqualityComparer.Instance)
            && _owned.TryAdd(value, null)
            && definition is { IsMethod: true, Disposer: null }
            && !(instance.Bean.MayPassOn && injector.Services.Include(value, instance.Context));
    }

    private ValueTask<object?> Call(Bean producer, BeanMember member, object?[] arguments, CallOwner call)
    {
        if (member.IsStatic)
        {
            return member.Invoke(null, arguments);
        }

        var declaring = injector.InstanceOf(producer.Declaring!, call);
        return member.Method is { } method ? new BeanReference(declaring, 0, intercepts: true).Call(method, arguments) : member.Invoke(declaring.Value, arguments);
    }

    private object?[] Arguments(Wire[] wires, Owner owner, InjectionPoint? point, object? given)
    {
        var arguments = wires.Length == 0 ? [] : new object?[wires.Length];
        for (var i = 0; i < wires.Length; i++)
        {
            arguments[i] = wires[i].Kind switch
            {
                WireKind.Given => given,
                WireKind.InjectionPoint => point ?? new InjectionPoint(((BeanInstance)owner).Bean.Definition.Class, [], parameter: null),
                _ => injector.Inject(wires[i], owner),
            };
        }

        return arguments;
    }
}
