using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>One context class in one provider.</summary>
internal sealed class RegisteredContext(ContextType type, ContextRegistry registry, IServiceProvider root)
{
    public Type Type => type.Type;

    public string Name => TypeNames.Of(Type);

    public ContextRegistry Registry => registry;

    public Bus Bus => registry.Bus;

    public PersistenceOptions Options => field ??= root.GetRequiredService<IOptionsMonitor<PersistenceOptions>>().Get(type.OptionsName);

    /// <summary>How long the container keeps an instance. Null if only a factory gives one.</summary>
    public ServiceLifetime? Lifetime { get; } =
        root.GetRequiredService<Registrations>().Services.LastOrDefault(service => !service.IsKeyedService && service.ServiceType == type.Type)?.Lifetime;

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
            DisposalHook.Add(scope, made);
        }

        return made;
    }

    public string NotRegistered =>
        $"{Name} was given to AddPersistence, but is not registered. Call AddDbContext<{Name}>, AddDbContextPool or one of the factory forms.";
}
