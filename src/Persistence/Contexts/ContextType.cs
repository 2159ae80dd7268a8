using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>A class that was given to <c>AddPersistence</c>, with what only generic code can do for it.</summary>
/// <param name="Type">The class.</param>
/// <param name="PoolType">The service that is registered if its instances are pooled.</param>
/// <param name="Create">Asks its <see cref="IDbContextFactory{TContext}"/> for an instance, if it has one.</param>
internal sealed record ContextType(Type Type, Type PoolType, Func<IServiceProvider, DbContext?> Create)
{
    /// <summary>The name of its <see cref="PersistenceOptions"/>.</summary>
    public string OptionsName => Type.AssemblyQualifiedName!;

    public Type FactoryType => typeof(IDbContextFactory<>).MakeGenericType(Type);

    public bool TakesEvent => Type.GetConstructors()
        .SelectMany(static constructor => constructor.GetParameters())
        .Select(static parameter => parameter.ParameterType)
        .Any(static type => type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IEvent<>));

    /// <summary>Whether a registration can give a scope an instance of this class, as itself or behind an interface.</summary>
    public bool MayComeFrom(ServiceDescriptor service)
    {
        if (service.Lifetime == ServiceLifetime.Singleton)
        {
            return false;
        }

        if ((service.IsKeyedService ? service.KeyedImplementationType : service.ImplementationType) is { } implementation)
        {
            return implementation.IsAssignableTo(Type);
        }

        var returned = service.ImplementationFactory?.Method.ReturnType;
        var declared = returned is not null && returned != typeof(object) ? returned : service.ServiceType;
        return declared.IsAssignableTo(Type) || Type.IsAssignableTo(declared);
    }

    /// <summary>Whether all scopes share the options, which then do not say which scope built an instance.</summary>
    public bool SharesOptionsIn(IServiceCollection services)
    {
        var (factory, options) = (FactoryType, typeof(DbContextOptions<>).MakeGenericType(Type));
        return services.Any(service =>
            service.ServiceType == factory || (service.ServiceType == options && service.Lifetime == ServiceLifetime.Singleton));
    }
}
