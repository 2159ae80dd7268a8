using Phased.Infrastructure;

namespace Phased;

/// <summary>A class that the user did not register: Phased builds one for each scope.</summary>
internal sealed class OwnedInstanceSource(ObserverClass observerClass, Bus bus) : InstanceSource
{
    private string Name => TypeNames.Of(observerClass.Type);

    private string NoConstructor =>
        $"{Name} has observers, but no constructor that Phased can choose. Register it as a service, or mark one [ActivatorUtilitiesConstructor].";

    public override object Get(IServiceProvider scope) => OwnedInstances.Of(scope).GetOrCreate(this, scope);

    public override object? FindExisting(IServiceProvider scope) =>
        bus.Scopes.IsLive(scope) ? OwnedInstances.Of(scope).Find(this) : null;

    public override IEnumerable<string> FindFaults(ObserverDefinition observer) => observerClass.Create is null
        ? [NoConstructor]
        : ObserverCheck.Missing(observerClass.Dependencies, $"The constructor of observer class {Name}", bus.Root);

    public object Create(IServiceProvider scope)
    {
        var instance = observerClass.Create?.Invoke(scope) ?? throw new InvalidOperationException(NoConstructor);
        if (instance is IDisposable or IAsyncDisposable)
        {
            DisposalHook.Add(scope, instance);
        }

        return instance;
    }
}

/// <summary>The observer instances that Phased built in one scope. Most scopes have one or two, so it is a linked list.</summary>
internal sealed class OwnedInstances
{
    private volatile Entry? _first;

    public static OwnedInstances Of(IServiceProvider scope) => (OwnedInstances)scope.GetService(typeof(OwnedInstances))!;

    public object? Find(OwnedInstanceSource source)
    {
        var entry = _first;
        while (entry is not null && entry.Source != source)
        {
            entry = entry.Next;
        }

        return entry?.Instance;
    }

    public object GetOrCreate(OwnedInstanceSource source, IServiceProvider scope)
    {
        if (Find(source) is { } known)
        {
            return known;
        }

        // Nobody else can see this object, and a lock of its own would be one more allocation in every scope.
        lock (this)
        {
            if (Find(source) is not { } instance)
            {
                instance = source.Create(scope);
                _first = new Entry(source, instance, _first);
            }

            return instance;
        }
    }

    private sealed record Entry(OwnedInstanceSource Source, object Instance, Entry? Next);
}
