using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Puts the outbox into a service collection.</summary>
internal static class OutboxServices
{
    /// <summary>Called for each registered context, whether or not its model has an outbox. One set of services covers them all.</summary>
    public static void Add(IServiceCollection services)
    {
        if (services.Any(service => service.ServiceType == typeof(OutboxDirectory)))
        {
            return;
        }

        services.AddSingleton<OutboxDirectory>();
        services.AddSingleton<OutboxWriter>();
        services.AddSingleton<OutboxWorkers>();
        services.AddSingleton<OutboxMetrics>();
        services.AddSingleton<Inbox>();
        services.AddSingleton<IStartupCheck, OutboxCheck>();
        services.AddSingleton(root => new DeadLetterPages(root.GetRequiredService<OutboxDirectory>()));
        services.AddSingleton<IOutbox>(root => new OutboxAdmin(root.GetRequiredService<OutboxDirectory>(), only: null));
        services.AddSingleton<IDurableSink, UndecidedOutbox>();
        services.AddSingleton<ISaveCompanion>(root => root.GetRequiredService<OutboxWriter>());
        services.AddSingleton<IInbox>(root => root.GetRequiredService<Inbox>());
        services.AddHostedService(root => root.GetRequiredService<OutboxWorkers>());
    }
}
