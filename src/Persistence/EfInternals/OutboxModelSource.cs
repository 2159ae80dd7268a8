using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Metadata.Conventions;
using Microsoft.EntityFrameworkCore.Metadata.Conventions.Infrastructure;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>
/// Builds the models of registered contexts, for run time and design time alike. It gives <see cref="OutboxConvention"/>
/// the last word, which a convention plugin would not have: the application's own conventions come after those.
/// </summary>
internal sealed class OutboxModelSource(ModelSourceDependencies dependencies) : ModelSource(dependencies)
{
    /// <summary>Adds it to EF's services, unless another library has brought a model source of its own.</summary>
    public static void AddTo(IServiceCollection services)
    {
        if (services.All(service => service.ServiceType != typeof(IModelSource) || service.ImplementationType == typeof(ModelSource)))
        {
            services.Replace(ServiceDescriptor.Singleton<IModelSource, OutboxModelSource>());
        }
    }

    public override IModel GetModel(DbContext context, ModelCreationDependencies modelCreationDependencies, bool designTime)
    {
        var presence = OutboxPresence.Of(context.GetService<HookedContext>().Registration);
        try
        {
            var model = base.GetModel(context, modelCreationDependencies, designTime);
            presence.Note(model);
            return model;
        }
        catch (Exception exception)
        {
            presence.ModelFailure = exception;
            throw;
        }
    }

    /// <summary>
    /// Some loops over all entities fail on any that has no class of its own, as one that calls <c>Entity(type.ClrType)</c>
    /// does. Such a model has never had tables, so it is built again with the outbox out of the loop's sight.
    /// </summary>
    public override IModel CreateModel(DbContext context, ModelCreationDependencies modelCreationDependencies, bool designTime)
    {
        try
        {
            return base.CreateModel(context, modelCreationDependencies, designTime);
        }
        catch (Exception exception) when (MayBeAboutOutbox(exception))
        {
            using var outbox = new LateOutbox();
            var model = CreateModel(context, modelCreationDependencies.ConventionSetBuilder, modelCreationDependencies.ModelDependencies);
            outbox.Add();
            return modelCreationDependencies.ModelRuntimeInitializer.Initialize(
                model, designTime, modelCreationDependencies.ValidationLogger);
        }
    }

    protected override IModel CreateModel(
        DbContext context, IConventionSetBuilder conventionSetBuilder, ModelDependencies modelDependencies)
    {
        var conventions = conventionSetBuilder.CreateConventionSet();
        var model = base.CreateModel(context, new GivenConventions(conventions), modelDependencies);

        // The model is not finalized yet, and goes on using this set.
        if (DatabaseKinds.IsRelational(context))
        {
            conventions.ModelFinalizingConventions.Add(new OutboxConvention(context));
        }

        return model;
    }

    /// <summary>
    /// Other failures get no second try: one that passed by itself would leave a model that differs from the next start's.
    /// </summary>
    private static bool MayBeAboutOutbox(Exception exception)
    {
        string[] names =
        [
            OwnTable.Outbox.Entity, OwnTable.Inbox.Entity, OwnTable.Journal.Entity,
            "Dictionary<string, object>", "Dictionary`2", nameof(EventArgs),
        ];
        return names.Any(name => exception.GetBaseException().Message.Contains(name, StringComparison.Ordinal));
    }

    private sealed class GivenConventions(ConventionSet conventions) : IConventionSetBuilder
    {
        public ConventionSet CreateConventionSet() => conventions;
    }
}
