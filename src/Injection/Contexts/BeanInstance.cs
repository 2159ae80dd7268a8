using System.Collections.Concurrent;

namespace Phased.Injection;

/// <summary>One instance of a bean, with its interceptors, its decorators and its dependent objects.</summary>
internal sealed class BeanInstance(BeanModel bean, BeanContext context, InjectionPoint? point) : Owner, IDisposable, IAsyncDisposable
{
    private ConcurrentDictionary<Type, object?>? _views;
    private int _destroyed;

    public BeanModel Bean => bean;

    public override BeanContext Context => context;

    public InjectionPoint? Point => point;

    public object? Value { get; set; }

    public object[] Interceptors { get; set; } = [];

    public object[] Decorators { get; set; } = [];

    /// <summary>For each type, the decorator or proxy that was handed out in place of <see cref="Value"/>.</summary>
    public ConcurrentDictionary<Type, object?> Views =>
        LazyInitializer.EnsureInitialized(ref _views, static () => new(concurrencyLevel: 1, capacity: 1));

    /// <summary>Calls the disposer of a product.</summary>
    public Func<Execution, ValueTask>? Disposer { get; set; }

    /// <summary>Whether ending the instance includes disposing <see cref="Value"/>.</summary>
    public bool DisposesValue { get; set; }

    /// <summary>What has the container end the instance, if a context owns it.</summary>
    public DisposalHook? Hook { get; set; }

    /// <summary>An instance that has nothing to do at its end is not remembered, so that a long-lived owner does not fill up.</summary>
    public bool HasEnd => DisposesValue || HasDependents || bean.ResolvesAtEnd || bean.Callbacks.PreDestroy.Length > 0;

    public void Dispose() => DestroyAsync(Execution.Synchronous).Finish();

    public ValueTask DisposeAsync() => DestroyAsync(Execution.Asynchronous());

    /// <summary>Ends the instance, then its dependents. A failure is logged, so that it keeps nothing else from ending.</summary>
    public ValueTask DestroyAsync(Execution execution) => ClaimEnd()
        ? Blocking.Run(execution, (Bean: this, execution), static call => call.Bean.EndAsync(call.execution))
        : ValueTask.CompletedTask;

    /// <summary>Ends an instance whose building has failed. It is disposed, but its callbacks may expect a complete bean.</summary>
    public void Abandon()
    {
        if (ClaimEnd())
        {
            Blocking.Run(Execution.Synchronous, this, static instance => instance.AbandonAsync(Execution.Synchronous)).Finish();
        }
    }

    private bool ClaimEnd() => Interlocked.Exchange(ref _destroyed, 1) == 0;

    private async ValueTask AbandonAsync(Execution execution)
    {
        await RunAndLogFailureAsync(() => DisposeValueAsync(execution), execution).ConfigureAwait(false);
        await EndDependentsAsync(execution).ConfigureAwait(false);
    }

    private async ValueTask EndAsync(Execution execution)
    {
        // A scope refuses all requests once its disposal has begun.
        var reopened = bean.ResolvesAtEnd ? context.Manager.Container.Reopen(context.Services) : null;
        foreach (var callback in bean.Callbacks.PreDestroy)
        {
            await RunAndLogFailureAsync(() => LifecycleCallbacks.CallAsync(callback, Value!), execution).ConfigureAwait(false);
        }

        await RunAndLogFailureAsync(() => Disposer?.Invoke(execution) ?? default, execution).ConfigureAwait(false);
        await RunAndLogFailureAsync(() => DisposeValueAsync(execution), execution).ConfigureAwait(false);
        await RunAndLogFailureAsync(() => reopened?.DisposeAsync() ?? default, execution).ConfigureAwait(false);
        await EndDependentsAsync(execution).ConfigureAwait(false);
    }

    private async ValueTask RunAndLogFailureAsync(Func<ValueTask> step, Execution execution)
    {
        try
        {
            await step().WaitIfSynchronous(execution).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            context.Manager.Logger.DestructionFailed(bean, exception);
        }
    }

    private ValueTask DisposeValueAsync(Execution execution)
    {
        if (!DisposesValue || !context.TakeBack(Value!))
        {
            return ValueTask.CompletedTask;
        }

        if (Value is IAsyncDisposable disposable && (execution.IsAsynchronous || Value is not IDisposable))
        {
            return disposable.DisposeAsync();
        }

        ((IDisposable)Value!).Dispose();
        return ValueTask.CompletedTask;
    }
}
