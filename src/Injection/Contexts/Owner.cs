namespace Phased.Injection;

/// <summary>What dependent objects end with: an instance of a bean, a context, or one call.</summary>
internal abstract class Owner
{
    private List<BeanInstance>? _dependents;

    /// <summary>The context that this lives no longer than.</summary>
    public abstract BeanContext Context { get; }

    protected bool HasDependents => _dependents is not null;

    private List<BeanInstance> Dependents => LazyInitializer.EnsureInitialized(ref _dependents, static () => []);

    public virtual void Adopt(BeanInstance instance)
    {
        lock (Dependents)
        {
            Dependents.Add(instance);
        }
    }

    public BeanInstance? FindDependent(Predicate<BeanInstance> match)
    {
        lock (Dependents)
        {
            return Dependents.FindLast(match);
        }
    }

    public virtual void Release(BeanInstance instance)
    {
        lock (Dependents)
        {
            if (Dependents.LastIndexOf(instance) is >= 0 and var index)
            {
                Dependents.RemoveAt(index);
            }
        }
    }

    /// <summary>Ends the newest first, and those that they make meanwhile too.</summary>
    public ValueTask EndDependentsAsync(Execution execution) => HasDependents ? EndEachAsync(execution) : ValueTask.CompletedTask;

    private async ValueTask EndEachAsync(Execution execution)
    {
        while (TakeNewest() is { } instance)
        {
            await instance.DestroyAsync(execution).ConfigureAwait(false);
        }
    }

    private BeanInstance? TakeNewest()
    {
        lock (Dependents)
        {
            if (Dependents is not [.., var newest])
            {
                return null;
            }

            Dependents.RemoveAt(Dependents.Count - 1);
            return newest;
        }
    }
}

/// <summary>Owns what is built for one call of a producer, a disposer or an observer.</summary>
internal sealed class CallOwner(BeanContext context) : Owner
{
    public override BeanContext Context => context;
}
