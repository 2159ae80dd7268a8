using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>What the calls of <c>AddBeans</c> on one service collection registered. Each provider builds its injector from it.</summary>
internal sealed class BeanServices(IServiceCollection services)
{
    private readonly List<BeanModule> _modules = [];
    private BeanCatalog? _catalog;
    private BeanDescriptors? _descriptors;

    public static void Add(IServiceCollection services, BeanModule module)
    {
        var registrations = services.FirstOrDefault(d => d.ServiceType == typeof(BeanServices))?.ImplementationInstance as BeanServices
            ?? AddInjector(services);
        if (registrations.Include(module))
        {
            registrations.Register();
        }
    }

    private static BeanServices AddInjector(IServiceCollection services)
    {
        var registrations = new BeanServices(services);
        services.AddSingleton(registrations);
        services.AddSingleton(_ => registrations._catalog!);
        services.AddSingleton(root => new OrdinaryServices(root, services, registrations._descriptors!));
        services.AddSingleton(root => new ContextManager(root));
        services.AddSingleton<BeanValidator>();
        services.AddSingleton<ServiceResolver>();
        services.AddSingleton<Injector>();
        services.AddSingleton<EagerBeans>();
        services.AddSingleton<BuiltInInterceptors.RequestActivator>();
        services.AddSingleton<BuiltInInterceptors.TransactionInterceptor>();
        services.AddSingleton<IBeanExporter, BeanExporter>();
        services.AddSingleton<IBeans, BeanObservers>();
        services.AddSingleton<IStartupCheck, BeanStartupCheck>();
        services.AddScoped(scope => new BeanContext(scope.GetRequiredService<ContextManager>(), BeanScope.Request, scope));
        services.AddTransient(scope => new RequestContextController(scope.GetRequiredService<ContextManager>()));
        services.AddTransient(typeof(IInstance<>), typeof(ServiceLookup<>));
        services.AddKeyedTransient(typeof(IInstance<>), KeyedService.AnyKey, typeof(QualifiedServiceLookup<>));
        return registrations;
    }

    private bool Include(BeanModule module)
    {
        if (_modules.Exists(known => known.GetType() == module.GetType()))
        {
            return false;
        }

        _modules.Add(module);
        Array.ForEach(module.References(), reference => Include(reference));

        // Makes the method reachable for NativeAOT without running it.
        GC.KeepAlive(new Action<BeanModule>(module.NameTypeArguments));
        return true;
    }

    /// <summary>New beans can change how the old ones resolve, so all are registered anew, where the old ones stood.</summary>
    private void Register()
    {
        var position = services.Count;
        for (var i = services.Count - 1; i >= 0; i--)
        {
            if (_descriptors?.Contains(services[i]) == true)
            {
                services.RemoveAt(i);
                position = i;
            }
        }

        var definitions = BuiltInInterceptors.Definitions.ToList();
        _modules.ForEach(module => module.DescribeBeans(definitions));
        var serviceTypes = services.Where(descriptor => !descriptor.IsKeyedService).Select(descriptor => descriptor.ServiceType);
        _catalog = new BeanCatalog(definitions, _modules.SelectMany(module => module.MentionedTypes()), serviceTypes);
        _descriptors = new BeanDescriptors(_catalog, services);
        foreach (var descriptor in _descriptors.InOrder)
        {
            services.Insert(position++, descriptor);
        }
    }
}
