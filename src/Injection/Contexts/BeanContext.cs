using Microsoft.Extensions.DependencyInjection;

namespace Phased.Injection;

/// <summary>The instances of the application, or of one request, conversation or session.</summary>
/// <param name="manager">Knows the other contexts of the provider.</param>
/// <param name="scope">Which kind of context it is.</param>
/// <param name="services">Where its beans get ordinary services: the scope of a request, or else the root provider.</param>
internal sealed class BeanContext(ContextManager manager, BeanScope scope, IServiceProvider services) : Owner, IDisposable
{
    private BeanSlot?[]? _slots;
    private SharedDisposables? _disposables;
    private int _ending;

    public override BeanContext Context => this;

    public ContextManager Manager => manager;

    public BeanScope Scope => scope;

    public IServiceProvider Services => services;

    /// <summary>Goes into the <see cref="ScopeEvent"/>s.</summary>
    public string? Id { get; set; }

    /// <summary>Whether Phased will end this context before the container disposes what it handed out.</summary>
    public bool IsManaged { get; private set; }

    public bool HasEnded { get; private set; }

    public SharedDisposables Disposables => LazyInitializer.EnsureInitialized(ref _disposables, () => new(services, manager.Container));

    /// <inheritdoc cref="SharedDisposables.TakeBack"/>
    public bool TakeBack(object value) => _disposables?.TakeBack(value) != false;

    /// <summary>Tells the observers that the context is ready. Whoever calls it also calls <see cref="EndAsync"/>.</summary>
    public ValueTask StartAsync(Execution execution)
    {
        IsManaged = true;
        return manager.HasScopeObservers ? FireAsync(new InitializedAttribute(scope), execution) : ValueTask.CompletedTask;
    }

    /// <summary>Destroys the instances, between the two events that say so. It throws nothing, and a second call does nothing.</summary>
    public async ValueTask EndAsync(Execution execution)
    {
        if (Interlocked.Exchange(ref _ending, 1) == 1)
        {
            return;
        }

        manager.Enter(this);
        await FireQuietlyAsync(new BeforeDestroyedAttribute(scope), execution).ConfigureAwait(false);
        _disposables?.TakeBackAll();
        await EndDependentsAsync(execution).ConfigureAwait(false);
        HasEnded = true;
        await FireQuietlyAsync(new DestroyedAttribute(scope), execution).ConfigureAwait(false);
    }

    /// <summary>The container has ended the request, and before that each instance, through its hook.</summary>
    public void Dispose() => HasEnded = true;

    /// <summary>An instance whose context ended while it was being built is ended at once, since nothing else would end it.</summary>
    public override void Adopt(BeanInstance instance)
    {
        try
        {
            // The logger cannot be had later, while the provider is being disposed.
            _ = manager.Logger;
            base.Adopt(instance);
            if (scope is BeanScope.Request or BeanScope.Application)
            {
                // So the instance ends before the services that it was given.
                instance.Hook = DisposalHook.Add(services, instance);
            }
        }
        catch (ObjectDisposedException)
        {
            instance.Dispose();
            throw;
        }

        if (HasEnded && scope is BeanScope.Session or BeanScope.Conversation)
        {
            instance.Dispose();
            throw new ContextNotActiveException(
                $"{instance.Bean} was built after its {scope.ToString().ToLowerInvariant()} had ended. "
                + "Use it while an HTTP request is being served.");
        }
    }

    public override void Release(BeanInstance instance)
    {
        base.Release(instance);
        if (instance.Hook is { } hook)
        {
            // Another container keeps the hook until its scope ends.
            hook.Clear();
            ContainerAccess.Forget(services, hook);
        }
    }

    public BeanInstance? Find(BeanModel bean) => _slots?[bean.Slot]?.Instance;

    public BeanInstance GetOrCreate(BeanModel bean, int slotCount, IInstanceFactory factory)
    {
        var slots = _slots ?? LazyInitializer.EnsureInitialized(ref _slots, () => new BeanSlot?[slotCount]);
        Interlocked.CompareExchange(ref slots[bean.Slot], new BeanSlot(bean, this), null);
        var slot = slots[bean.Slot]!;

        // The container builds a scope's services under one lock. Taking that first keeps two threads from taking it and the
        // slot in opposite orders. A bean that waits for a task does without, since the task may need the lock.
        if (scope != BeanScope.Request || bean.StartsAsync || ContainerAccess.LockOf(services) is not { } sync)
        {
            return slot.GetOrCreate(factory);
        }

        lock (sync)
        {
            return slot.GetOrCreate(factory);
        }
    }

    /// <summary>Forgets an instance, so that the next use builds another.</summary>
    public void Discard(BeanInstance instance)
    {
        _slots![instance.Bean.Slot]!.Discard(instance);
        Release(instance);
    }

    private async ValueTask FireAsync(QualifierAttribute qualifier, Execution execution)
    {
        if (!HasEnded)
        {
            manager.Enter(this);
        }

        var from = HasEnded ? manager.Root : manager.RequestOf(this)?.Services ?? manager.Root;
        var source = from.GetRequiredService<IEvent<ScopeEvent>>().Select(qualifier).Standalone();
        if (execution.IsAsynchronous)
        {
            await source.FireAsync(new ScopeEvent(scope, Id)).ConfigureAwait(false);
        }
        else
        {
            source.Fire(new ScopeEvent(scope, Id));
        }
    }

    private async ValueTask FireQuietlyAsync(QualifierAttribute qualifier, Execution execution)
    {
        try
        {
            if (IsManaged && manager.HasScopeObservers)
            {
                await FireAsync(qualifier, execution).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            manager.Logger.ScopeObserverFailed(qualifier, exception);
        }
    }
}
