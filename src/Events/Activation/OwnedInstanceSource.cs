using Phased.Infrastructure;

namespace Phased;

/// <summary>A class that the user did not register: Phased builds one for each scope.</summary>
internal sealed class OwnedInstanceSource(ObserverClass observerClass, Scopes scopes) : InstanceSource
{
    private static int _lastId;

    private readonly bool _isDisposable = observerClass.Type.IsAssignableTo(typeof(IDisposable)) || observerClass.Type.IsAssignableTo(typeof(IAsyncDisposable));

    /// <summary>A positive number that no other source has.</summary>
    public int Id { get; } = Interlocked.Increment(ref _lastId);

    private string Name => TypeNames.Of(observerClass.Type);

    private string NoConstructor =>
        $"{Name} has observers, but no constructor that Phased can choose. Register it as a service, or mark one [ActivatorUtilitiesConstructor].";

    public override object Get(IServiceProvider scope) => OwnedInstances.Of(scope).GetOrCreate(this, scope);

    public override object? FindExisting(IServiceProvider scope) =>
        scopes.IsLive(scope) ? OwnedInstances.Of(scope).Find(this) : null;

    public override IEnumerable<string> FindFaults(ObserverDefinition observer) => FindFaults();

    /// <summary>What keeps Phased from building the class.</summary>
    public IEnumerable<string> FindFaults() => observerClass.Create is null
        ? [NoConstructor]
        : scopes.Root.FindMissing(observerClass.Dependencies, $"The constructor of observer class {Name}");

    public InvalidOperationException NeedsItself() =>
        new($"The constructor of {Name} fired an event that {Name} itself observes, before there was an instance to call. Fire it after the constructor.");

    public object Create(IServiceProvider scope)
    {
        var instance = observerClass.Create?.Invoke(scope) ?? throw new InvalidOperationException(NoConstructor);
        if (_isDisposable)
        {
            DisposalHook.Add(scope, instance);
        }

        return instance;
    }
}
