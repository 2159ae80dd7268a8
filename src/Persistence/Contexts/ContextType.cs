using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>A class that was given to <c>AddPersistence</c>, with what only generic code can do for it.</summary>
/// <param name="Type">The class.</param>
/// <param name="Create">Asks its <see cref="IDbContextFactory{TContext}"/> for an instance, if it has one.</param>
internal sealed record ContextType(Type Type, Func<IServiceProvider, DbContext?> Create)
{
    /// <summary>The name of its <see cref="PersistenceOptions"/>.</summary>
    public string OptionsName => Type.AssemblyQualifiedName!;

    public Type FactoryType => typeof(IDbContextFactory<>).MakeGenericType(Type);

    public Type PoolType => ScopeBinding.PoolTypeOf(Type);

    public bool TakesEvent => Type.GetConstructors().SelectMany(static constructor => constructor.GetParameters())
        .Any(static parameter => parameter.ParameterType is { IsGenericType: true } type && type.GetGenericTypeDefinition() == typeof(IEvent<>));

    public static ContextType Of<TContext>()
        where TContext : DbContext => new(typeof(TContext), static services => services.GetService<IDbContextFactory<TContext>>()?.CreateDbContext());
}
