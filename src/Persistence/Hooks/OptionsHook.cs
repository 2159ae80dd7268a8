using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;

namespace Phased;

/// <summary>Adds Phased to the options of a registered context. EF calls it for every way of registering one.</summary>
internal sealed class OptionsHook<TContext>(ContextRegistry registry) : IDbContextOptionsConfiguration<TContext>
    where TContext : DbContext
{
    private readonly HookExtension? _extension = registry.Find(typeof(TContext)) is null ? null : new(registry, typeof(TContext));

    public void Configure(IServiceProvider serviceProvider, DbContextOptionsBuilder optionsBuilder)
    {
        if (_extension is not null)
        {
            ((IDbContextOptionsBuilderInfrastructure)optionsBuilder).AddOrUpdateExtension(_extension);
        }
    }
}
