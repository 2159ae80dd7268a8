using System.Collections.Concurrent;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>One instance of a bean, with its interceptors, its decorators and its dependent objects.</summary>
internal sealed class BeanInstance(Bean bean, BeanContext context, InjectionPoint? point) : Owner(context.Injector), IDisposable, IAsyncDisposable
{
    private ConcurrentDictionary<Type, object?>? _views;
    private int _destroyed;

    public Bean Bean => bean;

    public override BeanContext Context => context;

    public InjectionPoint? Point => point;

    public object? Value { get; set; }

    public IMethodInterceptor[] Interceptors { get; set; } = [];

    public object[] Decorators { get; set; } = [];

    /// <summary>Whether ending the instance includes disposing <see cref="Value"/>.</summary>
    public bool DisposesValue { get; set; }

    /// <summary>What has the container end the instance, if a context owns it.</summary>
    public DisposalHook? Hook { get; set; }

    /// <summary>An instance that has nothing to do at its end is not remembered, so that a long-lived owner does not fill up.</summary>
    public bool HasEnd => DisposesValue || HasDependents || bean.MayHaveEnd;

    /// <summary>The object to hand out as one of the bean's types.</summary>
    public object? As(Type type) => bean.Wrapping.IsEmpty
        ? Value
        : LazyInitializer.EnsureInitialized(ref _views, static () => new(concurrencyLevel: 1, capacity: 1))
            .GetOrAdd(type, static (type, self) => self.View(type == typeof(object) ? self.Bean.WrappedType : type, from: 0, intercepts: true), this);

    /// <inheritdoc cref="Wrapping.Entrance"/>
    public object? View(Type type, int from, bool intercepts) => bean.Entrance(type, from, intercepts) switch
    {
        Wrapping.Bare => Value,
        Wrapping.Proxy => bean.ProxyOf(type)?.Create(new BeanReference(this, from, intercepts)) ?? throw new InvalidOperationException(Messages.Unwrappable(bean, type)),
        var position => Decorators[position],
    };

    /// <summary>Whether an object is this instance, or was handed out for it.</summary>
    public bool IsBehind(object value) =>
        (value is ValueType ? value.Equals(Value) : value == Value) || Array.Exists(Decorators, d => d == value) || (value as IBeanProxy)?.Reference.Fixed == this;

    /// <summary>Calls a method past its interceptors: on the next decorator that has it, or else on the instance.</summary>
    public ValueTask<object?> CallDecorated(BeanMethod method, object?[] arguments, int from)
    {
        var (position, invoke) = (int.MaxValue, method.Invoke!);
        foreach (var route in method.Routes)
        {
            if (bean.Wrapping.DecoratorOf(route.Interface, from) is >= 0 and var found && found < position)
            {
                (position, invoke) = (found, route.Invoke);
            }
        }

        return invoke(position < Decorators.Length ? Decorators[position] : Value, arguments);
    }

    public void Dispose() => DestroyAsync(async: false).Finish();

    public ValueTask DisposeAsync() => DestroyAsync(async: true);

    /// <summary>Ends the instance, then its dependents. A failure is logged, so that it keeps nothing else from ending.</summary>
    public ValueTask DestroyAsync(bool async)
    {
        if (Interlocked.Exchange(ref _destroyed, 1) == 1)
        {
            return ValueTask.CompletedTask;
        }

        // A sync caller waits for users' tasks, which must not need its synchronization context.
        ValueTask running;
        using (Blocking.LeaveContext(when: !async))
        {
            running = EndAsync(async);
        }

        return running.WaitUnless(async);
    }

    private async ValueTask EndAsync(bool async)
    {
        // A scope refuses all requests once its disposal has begun.
        var reopened = bean.ResolvesAtEnd ? ContainerInternals.Reopen(context.Services) : null;
        var callbacks = bean.Callbacks.PreDestroy;
        for (var step = 0; step < callbacks.Length + 3; step++)
        {
            try
            {
                var running = (step - callbacks.Length) switch
                {
                    < 0 => Callbacks.CallAsync(callbacks[step], Value!),
                    0 => CallDisposerAsync(async),
                    1 => DisposeValueAsync(async),
                    _ => reopened?.DisposeAsync() ?? default,
                };
                await running.WaitUnless(async).ConfigureAwait(false);
            }
            catch (Exception exception)
            {
                Injector.Logger.DestructionFailed(bean, exception);
            }
        }

        await EndDependentsAsync(async).ConfigureAwait(false);
    }

    private ValueTask CallDisposerAsync(bool async) =>
        bean.Definition.Disposer is null || Value is null ? ValueTask.CompletedTask : Injector.Builder.CallDisposerAsync(this, async);

    private ValueTask DisposeValueAsync(bool async)
    {
        if (!DisposesValue || !context.TakeBack(Value!))
        {
            return ValueTask.CompletedTask;
        }

        if (Value is IAsyncDisposable disposable && (async || Value is not IDisposable))
        {
            return disposable.DisposeAsync();
        }

        ((IDisposable)Value!).Dispose();
        return ValueTask.CompletedTask;
    }
}
