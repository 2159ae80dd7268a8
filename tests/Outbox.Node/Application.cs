using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Phased.Outbox.Node;

public static class Application
{
    public static IHost Build(NodeSettings settings)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        var reporter = new Reporter(settings);
        builder.Logging.AddProvider(reporter).AddFilter("Microsoft", LogLevel.None);
        builder.Services
            .Configure<HostOptions>(options => options.ShutdownTimeout = NodeSettings.Lease / 2)
            .AddSingleton(settings)
            .AddSingleton(reporter)
            .AddSingleton<Ids>()
            .AddSingleton<Traps>()
            .AddSingleton<IOutboxTenants, TenantList>()
            .AddScoped<Tenant>()
            .AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>())
            .AddScoped<Calls>();
        AddOutbox(builder.Services, settings);
#if !RELEASED
        builder.Services.Configure<EventOptions>(options => SetPolicies(options, settings));
#endif
        return builder.Build();
    }

    private static void AddOutbox(IServiceCollection services, NodeSettings settings)
    {
#if !RELEASED
        if (settings.UsesDapper)
        {
            var dialect = settings.UsesMariaDb ? SqlDialect.MySql : SqlDialect.PostgreSql;
            services.AddScoped<IData, DapperData>();
            services.AddEvents().AddOutbox(dialect, scope => scope.GetRequiredService<Tenant>().CreateConnection(), Configure);
            return;
        }
#endif
        services.AddScoped<IData, EfData>();
        services.AddDbContext<NodeDb>((scope, options) => scope.GetRequiredService<Tenant>().Configure(options));
        services.AddEvents().AddPersistence<NodeDb>(options => Configure(options.Outbox));
    }

    private static void Configure(OutboxOptions options)
    {
        options.Lease = NodeSettings.Lease;
        options.PollInterval = TimeSpan.FromMilliseconds(200);
        options.FirstRetryDelay = TimeSpan.FromMilliseconds(20);
    }

#if !RELEASED
    private static void SetPolicies(EventOptions options, NodeSettings settings)
    {
        options.DefaultPolicy.MaxRetryDelay = NodeSettings.Lease / 2;
        foreach (var observer in settings.TimedObservers)
        {
            options.Observer(observer).Timeout = NodeSettings.Lease * 0.7;
        }
    }
#endif
}
