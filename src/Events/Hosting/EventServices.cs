using System.Diagnostics.Metrics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>
/// Puts Phased's parts into a service collection, layer by layer. Building them builds none of the application's services,
/// because those may themselves take an <see cref="IEvent{T}"/>.
/// </summary>
internal static class EventServices
{
    public static Registrations Add(IServiceCollection services)
    {
        if (services.FirstOrDefault(d => d.ServiceType == typeof(Registrations))?.ImplementationInstance is Registrations existing)
        {
            return existing;
        }

        var registrations = new Registrations(services, new ValueEvents());
        services.AddSingleton(registrations);
        services.AddOptions();
        services.AddSingleton<IValidateOptions<EventOptions>, EventOptionsValidator>();
        services.AddSingleton(root => new PhasedLog(root));
        AddObservers(services, registrations);
        AddTransactions(services);
        AddDelivery(services);
        AddFiring(services);
        services.AddSingleton<IStartupCheck, ObserverCheck>();
        services.AddSingleton<IStartupCheck, MiddlewareCheck>();
        services.AddSingleton<IStartupCheck, PolicyCheck>();
        services.AddSingleton<LifecycleEvents>();
        services.AddHostedService<EventLifetime>();
        return registrations;
    }

    private static void AddObservers(IServiceCollection services, Registrations registrations)
    {
        services.AddSingleton(root => new ServiceIndex(registrations.Services, root.GetService<IBeans>()));
        services.AddSingleton(root => new Scopes(root, root.Get<ServiceIndex>()));
        services.AddSingleton<InstanceFinder>();
        services.AddSingleton(root => new ObserverCatalog(
            root, registrations, root.Get<ServiceIndex>(), root.Get<InstanceFinder>(), root.Options(), root.GetService<IBeans>()));
        services.AddScoped<OwnedInstances>();
        services.AddScoped<RootScope.Marker>();
        services.AddTransient<DisposalHook>();
    }

    private static void AddTransactions(IServiceCollection services)
    {
        services.AddSingleton(root => new LocalTransactions(root.Options(), root.Get<PhasedLog>()));
        services.AddSingleton(root => new AmbientTransactions(root.Options(), root.Time(), root.Get<PhasedLog>()));
        services.AddSingleton(_ => new CurrentFlow());
        services.AddSingleton<BegunTransactions>();
        services.AddScoped<BegunTransactions.OfScope>();
        services.AddSingleton<ChainGuard>();
        services.AddSingleton<Joiner>();
        services.AddSingleton<DurableStaging>();
        services.AddSingleton<Resources>();
        services.AddSingleton<WorkRunner>();
        services.AddSingleton<ExplicitWork.Factory>();
        services.AddTransient<ITransactions, ScopeTransactions>();
        services.AddTransient<IResourceTransactions, ScopeTransactions>();
    }

    private static void AddDelivery(IServiceCollection services)
    {
        services.AddSingleton(root => new Telemetry(root.GetService<IMeterFactory>()));
        services.AddSingleton<Listeners>();
        services.AddSingleton(root => new PolicyRunner(root.Time(), root.Get<PhasedLog>()));
        services.AddSingleton<ObserverInvoker>();
        services.AddSingleton<FailureReporter>();
        services.AddSingleton(root => new QueueServices(
            root.Options(),
            root.Get<PolicyRunner>(),
            root.Get<PhasedLog>(),
            root.Get<Scopes>().Root,
            root.Get<CurrentFlow>(),
            root.Get<Joiner>(),
            root.Get<ObserverInvoker>(),
            root.Get<FailureReporter>()));
        services.AddSingleton<BackgroundQueues>();
        services.AddSingleton<IBackgroundQueues>(root => root.Get<BackgroundQueues>());
    }

    private static void AddFiring(IServiceCollection services)
    {
        services.AddSingleton<Router>();
        services.AddSingleton<PhaseRunner>();
        services.AddSingleton<StandaloneTransactions>();
        services.AddSingleton<UnjoinedDispatcher>();
        services.AddSingleton<Dispatcher>();
        services.AddSingleton<QueueDispatcher>();
        services.AddSingleton<DirectDispatcher>();
        services.AddSingleton<FailureEvents>();
        services.AddSingleton(root =>
        {
            // The one circle: a failure in the layers below is reported by a fire.
            root.Get<FailureReporter>().ReportTo(root.Get<FailureEvents>());
            return new FiringServices(
                root.Get<Router>(),
                root.Get<Dispatcher>(),
                root.Get<DirectDispatcher>(),
                root.Get<QueueDispatcher>(),
                root.Get<Scopes>(),
                root.Get<Listeners>(),
                root.Options());
        });
        services.AddSingleton<IEventDispatcher, EventDispatcher>();

        // Transient, so that a service of any lifetime can take one, and each learns the scope that it was built in.
        services.AddSingleton(typeof(UsualRoute<>));
        services.AddTransient(typeof(IEvent<>), typeof(Event<>));
        services.AddKeyedTransient(typeof(IEvent<>), KeyedService.AnyKey, typeof(QualifiedEvent<>));
    }

    private static T Get<T>(this IServiceProvider root)
        where T : notnull => root.GetRequiredService<T>();

    private static EventOptions Options(this IServiceProvider root) => root.Get<IOptions<EventOptions>>().Value;

    private static TimeProvider Time(this IServiceProvider root) => root.GetService<TimeProvider>() ?? TimeProvider.System;

    private sealed class ValueEvents : IValueEvents
    {
        public void Add<T>(IServiceCollection services)
            where T : struct
        {
            services.AddSingleton<UsualRoute<T>>();
            services.AddTransient<IEvent<T>, Event<T>>();
            services.AddKeyedTransient<IEvent<T>, QualifiedEvent<T>>(KeyedService.AnyKey);
        }
    }
}
