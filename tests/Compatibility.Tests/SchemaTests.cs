using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Migrations;

namespace Phased.Tests.Compatibility;

/// <summary><c>AddOutbox()</c> maps the tables that it mapped in each release.</summary>
public sealed class SchemaTests
{
    [Theory, MemberData(nameof(Releases.WithEachModel), MemberType = typeof(Releases))]
    public void CreateScript_IsThatOfTheRelease(string version, string model)
    {
        using var context = Models.Create(model);

        var script = context.Database.GenerateCreateScript();

        Assert.Equal(Releases.FixturesOf(version).Read(model, Fixtures.Schema), script, ignoreLineEndingDifferences: true);
    }

    [Theory, MemberData(nameof(Releases.WithEachModel), MemberType = typeof(Releases))]
    public void Snapshot_OfTheRelease_NeedsNoMigration(string version, string model)
    {
        using var context = Models.Create(model);
        var type = Type.GetType($"{Releases.FixturesOf(version).SnapshotNamespace}.{model}Snapshot", throwOnError: true)!;
        var snapshot = (ModelSnapshot)Activator.CreateInstance(type)!;
        var released = context.GetService<IModelRuntimeInitializer>().Initialize(snapshot.Model);
        var current = context.GetService<IDesignTimeModel>().Model;

        var operations = context.GetService<IMigrationsModelDiffer>()
            .GetDifferences(released.GetRelationalModel(), current.GetRelationalModel());

        Assert.Empty(context.GetService<IMigrationsSqlGenerator>().Generate(operations, current).Select(command => command.CommandText));
        Assert.Empty(operations);
    }
}
