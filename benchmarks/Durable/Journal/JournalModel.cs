using Benchmarks.Durable.Contestants;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection;
using Phased;
using Phased.Outbox;

namespace Benchmarks.Durable.Journal;

/// <summary>Adds the journal to the model of <see cref="PhasedOutbox.Db"/>, so that the same observers run with and without it.</summary>
internal sealed class JournalModel(ModelCustomizerDependencies dependencies) : RelationalModelCustomizer(dependencies)
{
    public static void AddTo(IServiceCollection services, Action<OutboxOptions>? configure = null)
    {
        services.ConfigureDbContext<PhasedOutbox.Db>(options => options.ReplaceService<IModelCustomizer, JournalModel>());
        services.AddEvents().AddPersistence<PhasedOutbox.Db>(options => configure?.Invoke(options.Outbox));
    }

    public static async Task<ScratchDatabase> CreateDatabaseAsync(string server)
    {
        var database = await ScratchDatabase.CreateAsync(server);
        await PhasedOutbox.CreateTablesAsync(database.ConnectionString);
        await database.ExecuteAsync(SqlDialect.PostgreSql.CreateJournalScript("phased"));
        return database;
    }

    public override void Customize(ModelBuilder modelBuilder, DbContext context)
    {
        base.Customize(modelBuilder, context);
        modelBuilder.AddEventJournal();
    }
}
