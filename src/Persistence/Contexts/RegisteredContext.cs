using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>One context class in one provider, and how the application has registered it.</summary>
internal sealed class RegisteredContext
{
    private readonly ContextType _type;
    private readonly IServiceProvider _root;
    private readonly ServiceDescriptor? _service;
    private readonly ServiceDescriptor? _factory;

    public RegisteredContext(ContextType type, ContextRegistry registry, IServiceProvider root, IServiceCollection services)
    {
        ServiceDescriptor? FindService(Type serviceType) =>
            services.LastOrDefault(service => !service.IsKeyedService && service.ServiceType == serviceType);

        _type = type;
        _root = root;
        _service = FindService(type.Type);
        _factory = FindService(type.FactoryType);
        Registry = registry;
        IsPooled = FindService(type.PoolType) is not null;
        HoldsUnscopedEvent = IsPooled && type.TakesEvent;
        SharesOptions = type.SharesOptionsIn(services);

        // Another container can have registrations that the collection does not show.
        IsAlwaysReported = ContainerInternals.IsMicrosofts(root)
            && _service is not null
            && services.Where(type.MayComeFrom).All(static service => service is WrappedService);
    }

    public Type Type => _type.Type;

    public string Name => TypeNames.Of(Type);

    public ContextRegistry Registry { get; }

    public CoreServices Core => Registry.Core;

    public PersistenceOptions Options =>
        field ??= _root.GetRequiredService<IOptionsMonitor<PersistenceOptions>>().Get(_type.OptionsName);

    /// <summary>How long the container keeps an instance. Null if only a factory gives one.</summary>
    public ServiceLifetime? Lifetime => _service?.Lifetime;

    public bool HasFactory => _factory is not null;

    public bool IsPooled { get; }

    /// <inheritdoc cref="ContextType.SharesOptionsIn"/>
    public bool SharesOptions { get; }

    /// <summary>Whether each instance that a scope builds is reported to that scope's <see cref="ScopeContexts"/>.</summary>
    public bool IsAlwaysReported { get; }

    /// <summary>Whether an instance that knows of no scope surely belongs to none.</summary>
    public bool KnowsScopes => Lifetime != ServiceLifetime.Scoped || _service is WrappedService;

    /// <summary>Whether instances come from a pool and take an <see cref="IEvent{T}"/>, which there can have no scope.</summary>
    public bool HoldsUnscopedEvent { get; }

    /// <summary>Whether a fire may have to look for an instance in its async flow, because no scope would show it.</summary>
    public bool IsFoundInFlows => HasFactory || HoldsUnscopedEvent;

    public string NotRegistered =>
        $"{Name} was given to AddPersistence, but is not registered. " +
        $"Call AddDbContext<{Name}>, AddDbContextPool or one of the factory forms.";

    /// <summary>Returns the scope's instance, or else one from the factory, which then ends with the scope.</summary>
    public DbContext Get(IServiceProvider scope) => Find(scope) ?? throw new InvalidOperationException(NotRegistered);

    public DbContext? Find(IServiceProvider scope)
    {
        if (scope.GetService(Type) is DbContext registered)
        {
            return registered;
        }

        var made = _type.Create(scope);
        if (made is not null)
        {
            Scopes.DisposeWith(scope, made);
        }

        return made;
    }

    /// <summary>A fire has found nothing to join. That may be because Phased did not see the factory make a context.</summary>
    public void WarnIfFactoryIsUnseen(string eventName)
    {
        if (_factory is not (null or WrappedService) && Registry.IsFirstWarningOf(_factory))
        {
            Core.Log.FactoryRegisteredLate(eventName, Name);
        }
    }

    /// <summary>A fire has joined its scope's context, although one of this class, from a factory, has work too.</summary>
    public void WarnOfTwoContexts(string eventName, RegisteredContext joined)
    {
        if (KnowsScopes && Registry.IsFirstWarningOf((this, eventName)))
        {
            Core.Log.TwoContextsHaveWork(eventName, joined.Name, Name);
        }
    }
}
