using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased.Extensibility;

/// <summary>Puts the outbox into a service collection.</summary>
[Experimental(Seams.DiagnosticId)]
public static class OutboxServices
{
    /// <summary>Adds a source of outboxes. One set of services covers all sources.</summary>
    /// <param name="builder">What <c>AddEvents</c> returned.</param>
    /// <param name="create">Makes the source from the root provider. It must not connect yet.</param>
    public static EventsBuilder AddOutboxSource(this EventsBuilder builder, Func<IServiceProvider, IOutboxSource> create)
    {
        ArgumentNullException.ThrowIfNull(builder);
        var services = builder.Services.AddSingleton(create);
        if (services.Any(service => service.ServiceType == typeof(OutboxRegistry)))
        {
            return builder;
        }

        services.AddSingleton<EventNames>().AddSingleton<ObserverNames>().AddSingleton<RowFormats>();
        services.AddSingleton(root =>
            ActivatorUtilities.CreateInstance<OutboxRegistry>(
                root, services.Any(service => service.ServiceType == typeof(IOutboxTenants))));
        services.AddSingleton<Inboxes>().AddSingleton<IInbox>(root => root.GetRequiredService<Inboxes>());
        services.AddSingleton<ExactlyOnce.Factory>().AddSingleton<DeliveryServices>().AddSingleton<OutboxWorkers>();
        services.AddSingleton<OutboxChooser>().AddSingleton<RowWriter>().AddSingleton<IDurableSink, OutboxWriter>();
        services.AddSingleton<DormantSamples>().AddSingleton(root => new OutboxAdmin(
            root.GetRequiredService<OutboxRegistry>(),
            root.GetRequiredService<OutboxWorkers>(),
            root.GetRequiredService<DormantSamples>()));
        services.AddSingleton<IWaitingDeliveries, WaitingDeliveries>();
        AddDeliveries(services);
        services.AddSingleton<OutboxMetrics>().AddSingleton<IStartupCheck, OutboxCheck>();
        services.AddHostedService(root =>
        {
            root.GetRequiredService<OutboxMetrics>();
            return root.GetRequiredService<OutboxWorkers>();
        });
        return builder;
    }

    private static void AddDeliveries(IServiceCollection services)
    {
        services.AddSingleton<Searches>().TryAddSingleton<IDeliveries, AllDeliveries>();
        services.AddSingleton(root => new OutboxDirectory(
            root.GetRequiredService<OutboxRegistry>(), root.GetRequiredService<ObserverNames>(), root.GetRequiredService<EventNames>()));
        services.AddSingleton(root => new DeliveryBrowser(root.GetRequiredService<Searches>(), root.GetRequiredService<OutboxDirectory>()));
        services.AddSingleton(root => new DeliveryActions(
            root.GetRequiredService<Searches>(),
            root.GetRequiredService<OutboxDirectory>(),
            root.GetRequiredService<RowFormats>(),
            root.GetRequiredService<OutboxWorkers>(),
            root.GetRequiredService<DormantSamples>(),
            root.GetRequiredService<PhasedLog>()));
    }
}
