using System.Collections.Concurrent;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>One context class in one provider.</summary>
internal sealed class RegisteredContext(ContextType type, ContextRegistry registry, IServiceProvider root, IServiceCollection services)
{
    private readonly ServiceDescriptor? _service = FindService(services, type.Type);
    private readonly ServiceDescriptor? _factory = FindService(services, type.FactoryType);
    private readonly ConcurrentDictionary<string, bool> _warnedOfTwoContexts = new();
    private int _hasWarnedOfFactory;

    public Type Type => type.Type;

    public string Name => TypeNames.Of(Type);

    public ContextRegistry Registry => registry;

    public CoreServices Core => registry.Core;

    public PersistenceOptions Options => field ??= root.GetRequiredService<IOptionsMonitor<PersistenceOptions>>().Get(type.OptionsName);

    /// <summary>How long the container keeps an instance. Null if only a factory gives one.</summary>
    public ServiceLifetime? Lifetime => _service?.Lifetime;

    /// <summary>Whether an instance that knows of no scope surely belongs to none.</summary>
    public bool KnowsScopes => Lifetime != ServiceLifetime.Scoped || _service is WrappedService;

    public bool HasFactory => _factory is not null;

    /// <summary>Whether instances come from a pool and take an <see cref="IEvent{T}"/>, which there can have no scope.</summary>
    public bool HoldsUnscopedEvent { get; } = type.TakesEvent && FindService(services, type.PoolType) is not null;

    /// <summary>Whether a fire may have to look for an instance in its async flow, because no scope would show it.</summary>
    public bool IsFoundInFlows => HasFactory || HoldsUnscopedEvent;

    public HookExtension Hook => field ??= new(this);

    public ContextResource Resource => field ??= new(this);

    /// <summary>Returns the scope's instance, or else one from the factory, which then ends with the scope.</summary>
    public DbContext Get(IServiceProvider scope) => Find(scope) ?? throw new InvalidOperationException(NotRegistered);

    public DbContext? Find(IServiceProvider scope)
    {
        if (scope.GetService(Type) is DbContext registered)
        {
            return registered;
        }

        var made = type.Create(scope);
        if (made is not null)
        {
            Scopes.DisposeWith(scope, made);
        }

        return made;
    }

    public string NotRegistered =>
        $"{Name} was given to AddPersistence, but is not registered. Call AddDbContext<{Name}>, AddDbContextPool or one of the factory forms.";

    /// <summary>A fire has found nothing to join. That may be because Phased did not see the factory make a context.</summary>
    public void WarnIfFactoryIsUnseen(string eventName)
    {
        if (_factory is not (null or WrappedService) && Interlocked.Exchange(ref _hasWarnedOfFactory, 1) == 0)
        {
            Core.Log.FactoryRegisteredLate(eventName, Name);
        }
    }

    /// <summary>A fire has joined its scope's context, although one of this class, from a factory, has work too.</summary>
    public void WarnOfTwoContexts(string eventName, RegisteredContext joined)
    {
        if (KnowsScopes && _warnedOfTwoContexts.TryAdd(eventName, true))
        {
            Core.Log.TwoContextsHaveWork(eventName, joined.Name, Name);
        }
    }

    private static ServiceDescriptor? FindService(IServiceCollection services, Type serviceType) =>
        services.LastOrDefault(service => !service.IsKeyedService && service.ServiceType == serviceType);
}
