using System.Reflection;
using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>
/// Builds instances: calls constructors, initializers, producers and callbacks, and puts interceptors and decorators around
/// them.
/// </summary>
internal sealed class InstanceBuilder(Injector injector, OrdinaryServices services, ContextManager contexts, BeanValidator validator)
    : IInstanceFactory
{
    /// <summary>The disposable objects that have an owner already. A producer that returns one of them does not own it.</summary>
    private readonly ConditionalWeakTable<object, object?> _owned = [];

    public BeanInstance Create(BeanModel bean, BeanContext context) => Build(bean, context, point: null);

    /// <param name="bean">The bean.</param>
    /// <param name="owner">What the instance ends with.</param>
    /// <param name="point">Where it goes, if it is dependent.</param>
    /// <param name="decorated">For a decorator, its delegate.</param>
    public BeanInstance Build(BeanModel bean, Owner owner, InjectionPoint? point, object? decorated = null)
    {
        var instance = new BeanInstance(bean, owner.Context, point);
        if (services.HolderOf(bean) is { } holder)
        {
            instance.Value = owner.Context.Services.GetRequiredKeyedService(holder.ServiceType, holder.ServiceKey);
            return instance;
        }

        validator.ThrowIfInvalid(bean);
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
            instance.Abandon();
            throw;
        }

        if (instance.HasEnd)
        {
            owner.Adopt(instance);
        }

        return instance;
    }

    private void Construct(BeanInstance instance, object? decorated)
    {
        var (bean, wrapping) = (instance.Bean, instance.Bean.Wrapping);
        var arguments = ArgumentsOfClass(bean.CreationParameters, instance, decorated);

        // Before the constructor, since that may call an intercepted method.
        if (wrapping.Interceptors.Length > 0)
        {
            instance.Interceptors = BuildInterceptors(instance);
        }

        var self = bean.Definition.Methods.Length == 0 ? null : new BeanReference(new InstanceTarget(instance, Caller.Self(bean)));
        var value = instance.Value = bean.Definition.Creation.Invoke(self, arguments).Finish()!;
        instance.DisposesValue = value is IDisposable or IAsyncDisposable && (!bean.MayBeProduct || _owned.TryAdd(value, null));
        foreach (var (member, parameters) in bean.Injected)
        {
            member.Invoke(value, ArgumentsOfClass(parameters, instance, decorated)).Finish();
        }

        if (bean.Callbacks.PostConstruct.Length > 0 && bean.MayUseRequest)
        {
            PostConstructInRequest(instance);
        }
        else
        {
            PostConstruct(instance).Finish();
        }

        if (wrapping.Decorators.Length > 0)
        {
            Decorate(instance, wrapping.Decorators);
        }
    }

    private object?[] ArgumentsOfClass(BeanParameter[] parameters, BeanInstance instance, object? decorated)
    {
        var arguments = Arguments(parameters, instance, instance.Point, decorated);
        if (instance.Bean.Callbacks.StartsAsync && instance.Context.Services is var scope && ScopeLock.HeldIn(scope).IsHeld)
        {
            arguments.AsSpan().Replace(scope, new LockHolderProvider(scope), ReferenceEqualityComparer.Instance);
        }

        return arguments;
    }

    private void Decorate(BeanInstance instance, BeanModel[] decorators)
    {
        instance.Decorators = new object[decorators.Length];
        try
        {
            for (var i = decorators.Length - 1; i >= 0; i--)
            {
                var inner = instance.ViewFor(decorators[i].Delegate.Type, Caller.Decorator(i));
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

    private object[] BuildInterceptors(BeanInstance instance) =>
        Array.ConvertAll(instance.Bean.Wrapping.Interceptors, interceptor => Build(interceptor, instance, instance.Point).Value!);

    private void PostConstructInRequest(BeanInstance instance) =>
        contexts.InRequestAsync(instance.Context, () => PostConstruct(instance), Execution.Synchronous).Finish();

    /// <summary>Blocks until each task has ended, without deadlock under a synchronization context.</summary>
    private ValueTask<object?> PostConstruct(BeanInstance instance)
    {
        using var outsideContext = Blocking.LeaveContext();
        foreach (var callback in instance.Bean.Callbacks.PostConstruct)
        {
            if (instance.Bean.Callbacks.StartsAsync)
            {
                WaitForCallback(callback, instance);
            }
            else
            {
                callback.Invoke(instance.Value);
            }
        }

        return default;
    }

    private void WaitForCallback(MethodInvoker callback, BeanInstance instance)
    {
        ValueTask Start() => Construction.Include(() => LifecycleCallbacks.CallAsync(callback, instance.Value!));

        if (contexts.RequestOf(instance.Context)?.Services is { } scope)
        {
            if (ScopeLock.HeldIn(scope) is { IsHeld: true } scopeLock)
            {
                new LockHolder(scope, scopeLock).Run(Start, instance.Bean, contexts.Logger);
                return;
            }

            contexts.Container.WarnIfUnknown(scope, "an async [PostConstruct] method that uses its scope after an await may deadlock. "
                + "Take the services that it needs as constructor parameters.");
        }

        Start().Finish();
    }

    private void Produce(BeanInstance instance)
    {
        var definition = instance.Bean.Definition;
        var arguments = Arguments(instance.Bean.Parameters, instance, instance.Point, given: null);
        var call = new CallOwner(instance.Context);
        try
        {
            instance.Value = instance.Bean.CheckProduct(Call(instance.Bean, definition.Creation, arguments, call).Finish());
        }
        finally
        {
            call.EndDependentsAsync(Execution.Synchronous).Finish();
        }

        if (definition.Disposer is not null && instance.Value is not null)
        {
            instance.Disposer = execution => CallDisposerAsync(instance, execution);
        }

        instance.DisposesValue = instance.Value is (IDisposable or IAsyncDisposable) and not (IBeanProxy or Task) and { } value
            && !arguments.Contains(value, ReferenceEqualityComparer.Instance)
            && _owned.TryAdd(value, null)
            && definition is { IsMethod: true, Disposer: null }
            && !(instance.Bean.MayReturnDependency && IsService(value, instance.Context));
    }

    /// <summary>Whether a disposable product is an ordinary service, which is for the container or the user to dispose.</summary>
    private bool IsService(object value, BeanContext context) =>
        (contexts.RequestOf(context) is { } request && contexts.Container.Disposes(request.Services, value))
        || contexts.Container.Disposes(contexts.Root, value)
        || Array.Exists(services.Descriptors, descriptor => OrdinaryServices.InstanceOf(descriptor) == value);

    // The arguments are resolved only now: one of them may itself take the product.
    private async ValueTask CallDisposerAsync(BeanInstance product, Execution execution)
    {
        var call = new CallOwner(product.Context);
        try
        {
            var arguments = Arguments(product.Bean.DisposerParameters, call, point: null, product.Value);
            var running = Call(product.Bean, product.Bean.Definition.Disposer!, arguments, call);
            await BeanValues.To(running).WaitIfSynchronous(execution).ConfigureAwait(false);
        }
        finally
        {
            await call.EndDependentsAsync(execution).ConfigureAwait(false);
        }
    }

    private ValueTask<object?> Call(BeanModel producer, BeanMember member, object?[] arguments, CallOwner call)
    {
        if (member.IsStatic)
        {
            return member.Invoke(null, arguments);
        }

        var declaring = injector.InstanceOf(producer.Declaring!, call);
        return member.Method is { } method
            ? new InstanceTarget(declaring, Caller.Outside).Call(method, arguments, self: null)
            : member.Invoke(declaring.Value, arguments);
    }

    private object?[] Arguments(BeanParameter[] parameters, Owner owner, InjectionPoint? point, object? given)
    {
        var arguments = parameters.Length == 0 ? [] : new object?[parameters.Length];
        for (var i = 0; i < parameters.Length; i++)
        {
            arguments[i] = parameters[i].Kind switch
            {
                ParameterKind.Given => given,
                ParameterKind.InjectionPoint => point ?? new InjectionPoint(((BeanInstance)owner).Bean.Definition.Class),
                _ => injector.Inject(parameters[i], owner),
            };
        }

        return arguments;
    }
}
