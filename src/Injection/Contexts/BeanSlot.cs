namespace Phased.Injection;

/// <summary>Builds the instance that a context is asked for and does not have.</summary>
internal interface IInstanceFactory
{
    BeanInstance Create(BeanModel bean, BeanContext context);
}

/// <summary>
/// Holds one bean's instance in one context. One caller builds it, and the others wait. If that fails, the next one tries.
/// </summary>
internal sealed class BeanSlot(BeanModel bean, BeanContext context)
{
    /// <summary>
    /// A task that a <c>[PostConstruct]</c> method starts may use the bean, and waits like any other. Nothing shows whether the
    /// method awaits that task in turn, so after this long the wait may be a deadlock.
    /// </summary>
    private static readonly TimeSpan SuspectedDeadlock = TimeSpan.FromSeconds(3);

    private readonly Lock _gate = new();
    private volatile BeanInstance? _instance;
    private Construction? _construction;
    private TaskCompletionSource? _constructionEnded;

    public BeanInstance? Instance => _instance;

    public BeanInstance GetOrCreate(IInstanceFactory factory)
    {
        var request = context.Manager.RequestOf(context);
        while (true)
        {
            Construction other;
            Task ended;
            lock (_gate)
            {
                if (_instance is { } known)
                {
                    return known;
                }

                if (_construction is null)
                {
                    _construction = Construction.Begin(request);
                    break;
                }

                other = _construction;
                ended = (_constructionEnded ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
            }

            WaitFor(other, ended, request);
        }

        return Build(factory);
    }

    public void Discard(BeanInstance instance) => Interlocked.CompareExchange(ref _instance, null, instance);

    private BeanInstance Build(IInstanceFactory factory)
    {
        try
        {
            return _instance = factory.Create(bean, context);
        }
        finally
        {
            lock (_gate)
            {
                _construction!.End();
                _constructionEnded?.SetResult();
                _construction = null;
                _constructionEnded = null;
            }
        }
    }

    private void WaitFor(Construction other, Task ended, BeanContext? request)
    {
        if (other.IsOnThisThread)
        {
            throw UsedWhileBuilt();
        }

        // A builder in the same request needs that scope's lock to finish.
        var scopeLock = ScopeLock.HeldIn(other.Request == request ? request?.Services : null);
        using var wait = other.NoteWait();
        while (!scopeLock.WaitReleased(ended, SuspectedDeadlock))
        {
            if (wait.IsOfItsOwnTask && context.Scope != BeanScope.Request)
            {
                // A bean that outlives a request may well take long to start.
                context.Manager.Logger.WaitsForItself(bean);
                scopeLock.WaitReleased(ended, Timeout.InfiniteTimeSpan);
            }
            else if (wait.IsCircular())
            {
                throw UsedWhileBuilt();
            }
        }
    }

    private InvalidOperationException UsedWhileBuilt() => new(
        $"{bean} was used while it was being built, through a proxy or an IInstance. "
        + "Move that use out of the constructor or [PostConstruct].");
}
