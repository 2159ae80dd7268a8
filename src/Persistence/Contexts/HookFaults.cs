using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Says why Phased is not hooked into a context.</summary>
internal static class HookFaults
{
    /// <param name="db">The context.</param>
    /// <param name="registry">That of the application which asks. Null if it has never called <c>AddPersistence</c>.</param>
    public static string Explain(DbContext db, ContextRegistry? registry) =>
        $"Phased is not hooked into this {TypeNames.Of(db.GetType())}, and cannot see its transactions. {CauseOf(db, registry)}";

    public static string CauseOf(DbContext db, ContextRegistry? registry)
    {
        var name = TypeNames.Of(db.GetType());
        var options = db.GetService<IDbContextOptions>();
        var core = options.FindExtension<CoreOptionsExtension>();
        var hooked = db.GetInfrastructure().GetService<HookedContext>();
        if (hooked is not null)
        {
            return hooked.FindFault() ?? "It belongs to another service provider than the events. Take both from the same one.";
        }

        if (registry?.Find(db.GetType()) is null)
        {
            return NotAdded(name);
        }

        if (core?.InternalServiceProvider is not null)
        {
            return "Its options call UseInternalServiceProvider, which leaves no place for Phased among EF's services. Remove that call.";
        }

        if (options.Extensions.OfType<IHookOptions>().Any())
        {
            return $"Its provider, {db.GetService<IDatabaseProvider>().Name}, is neither relational nor EF's in-memory one.";
        }

        return registry.IsHookRemoved && core?.ApplicationServiceProvider is not null
            ? "Its hook, the open generic IDbContextOptionsConfiguration<>, was removed from the services. " +
                $"Remove only IDbContextOptionsConfiguration<{name}>, or call AddPersistence<{name}>() again afterwards."
            : $"Its options did not come from AddDbContext. Let its constructor take the container's DbContextOptions<{name}>, " +
                "or call UseEvents(services) where you build them.";
    }

    public static string NotAdded(string name) => $"{name} was not given to AddPersistence. Call AddEvents().AddPersistence<{name}>().";
}
