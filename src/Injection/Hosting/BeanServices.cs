using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>What the calls of <c>AddBeans</c> on one service collection registered. Each provider builds its own injector from it.</summary>
internal sealed class BeanServices(IServiceCollection services)
{
    private readonly List<BeanModule> _modules = [];

    public IServiceCollection Services => services;

    public BeanCatalog Catalog { get; private set; } = null!;

    public Exposure Exposure { get; private set; } = null!;

    public static void Add(IServiceCollection services, BeanModule module)
    {
        var registrations = services.FirstOrDefault(d => d.ServiceType == typeof(BeanServices))?.ImplementationInstance as BeanServices ?? AddInjector(services);
        if (registrations.Include(module))
        {
            registrations.Register();
        }
    }

    private static BeanServices AddInjector(IServiceCollection services)
    {
        var registrations = new BeanServices(services);
        services.AddSingleton(registrations);
        services.AddSingleton(root => new Injector(root, registrations));
        services.AddSingleton<IBeans>(root => new BeanObservers(root.GetRequiredService<Injector>()));
        services.AddSingleton<IStartupCheck>(root => root.GetRequiredService<Injector>().Check);
        services.AddScoped(scope => new BeanContext(scope.GetRequiredService<Injector>(), BeanScope.Request, scope));
        services.AddTransient(scope => new RequestContextController(scope.GetRequiredService<Injector>().Contexts));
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
            if (Exposure?.Descriptors.Contains(services[i]) == true)
            {
                services.RemoveAt(i);
                position = i;
            }
        }

        Catalog = new BeanCatalog(_modules);
        Exposure = new Exposure(Catalog, services);
        foreach (var descriptor in Exposure.InOrder)
        {
            services.Insert(position++, descriptor);
        }
    }
}
