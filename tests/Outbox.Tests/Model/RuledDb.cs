using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Metadata.Builders;
using Microsoft.EntityFrameworkCore.Metadata.Conventions;

namespace Phased.Outbox.Tests;

/// <summary>Something that an application does to all entities of its model.</summary>
public sealed record ModelRule
{
    public Journal Journal { get; init; }

    public Action<ModelBuilder>? Before { get; init; }

    public Action<ModelBuilder>? After { get; init; }

    public Action<IMutableModel>? Finalizing { get; init; }

    public Action<ModelConfigurationBuilder>? Conventions { get; init; }

    public Action<DbContextOptionsBuilder>? Options { get; init; }

    /// <summary>The databases whose providers have such a rule.</summary>
    public Store[] Stores { get; init; } = Enum.GetValues<Store>();

    /// <summary>The databases on which the tables that the rule shapes can be used as they are.</summary>
    public Store[] KeptOn { get; init; } = Enum.GetValues<Store>();
}

public class Note
{
    public virtual int Id { get; set; }
}

/// <summary>A context with one entity of its own, an outbox and a rule.</summary>
public sealed class RuledDb(DbContextOptions<ShopDb> options, ModelRule rule) : ShopDb(options)
{
    private ModelRule Rule => rule;

    public static void Configure(DbContextOptionsBuilder options, TestDatabase database, ModelRule rule)
    {
        database.Configure(options);
        options.ReplaceService<IModelCacheKeyFactory, ModelPerRule>();
        options.AmongMany();
        rule.Options?.Invoke(options);
    }

    /// <summary>Phased has no part in such a context, so its model is just what the rule makes of the outbox.</summary>
    public static RuledDb ByHand(TestDatabase database, ModelRule rule)
    {
        var options = new DbContextOptionsBuilder<ShopDb>();
        Configure(options, database, rule);
        return new RuledDb(options.Options, rule);
    }

    protected override void ConfigureConventions(ModelConfigurationBuilder configurationBuilder)
    {
        rule.Conventions?.Invoke(configurationBuilder);
        configurationBuilder.Conventions.Add(_ => new LastRule(rule));
    }

    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        modelBuilder.Ignore<Order>().Ignore<Booking>().Entity<Note>();
        rule.Before?.Invoke(modelBuilder);
        modelBuilder.AddOutbox();
        if (rule.Journal == Journal.On)
        {
            modelBuilder.AddEventJournal();
        }

        rule.After?.Invoke(modelBuilder);
    }

    private sealed class LastRule(ModelRule rule) : IModelFinalizingConvention
    {
        public void ProcessModelFinalizing(IConventionModelBuilder modelBuilder, IConventionContext<IConventionModelBuilder> context) =>
            rule.Finalizing?.Invoke((IMutableModel)modelBuilder.Metadata);
    }

    private sealed class ModelPerRule : IModelCacheKeyFactory
    {
        public object Create(DbContext context, bool designTime) => (((RuledDb)context).Rule, designTime);
    }
}
