using System.Reflection;
using Microsoft.EntityFrameworkCore.Design;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Migrations.Design;

namespace Phased.Tests.Compatibility;

/// <summary>
/// Writes the DDL of a model, and the snapshot that <c>dotnet ef migrations add</c> would leave in a user's project.
/// </summary>
internal static class SchemaRecorder
{
    public static void Record(Fixtures fixtures, string model)
    {
        using var context = Models.Create(model);
        fixtures.Write(model, Fixtures.Schema, context.Database.GenerateCreateScript());

        using var tools = DesignTimeServices(context);
        var generator = tools.GetRequiredService<IMigrationsCodeGeneratorSelector>().Select("C#");
        var snapshot = generator.GenerateSnapshot(
            fixtures.SnapshotNamespace, context.GetType(), $"{model}Snapshot", context.GetService<IDesignTimeModel>().Model);
        fixtures.Write(model, Fixtures.Snapshot, snapshot);
    }

    private static ServiceProvider DesignTimeServices(DbContext context)
    {
        var provider = Assembly.Load(context.Database.ProviderName!);
        var type =
            provider.GetType(provider.GetCustomAttribute<DesignTimeProviderServicesAttribute>()!.TypeName, throwOnError: true)!;

        var services = new ServiceCollection().AddDbContextDesignTimeServices(context);
        ((IDesignTimeServices)Activator.CreateInstance(type)!).ConfigureDesignTimeServices(services);
        return services.AddEntityFrameworkDesignTimeServices().BuildServiceProvider();
    }
}
