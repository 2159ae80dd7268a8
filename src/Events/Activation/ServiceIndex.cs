using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>The service collection, arranged for the questions that Phased asks of it.</summary>
internal sealed class ServiceIndex
{
    private readonly Dictionary<(Type, object?), Registration> _last = [];
    private readonly ILookup<Type, Registration> _byImplementation;
    private readonly Registration[] _vagueFactories;

    public ServiceIndex(IServiceCollection services, IBeans? beans)
    {
        var all = new List<Registration>();
        foreach (var group in services.GroupBy(d => (d.ServiceType, d.ServiceKey)))
        {
            var count = group.Count();
            all.AddRange(group.Select((descriptor, index) => new Registration(descriptor, descriptor.ServiceType, index == count - 1 ? null : index)));
            _last[group.Key] = all[^1];
        }

        all.RemoveAll(r => r.Key == KeyedService.AnyKey || beans?.Registered(r.Descriptor) == true);
        _byImplementation = all.ToLookup(r => r.Implementation);
        _vagueFactories = [.. all.Where(r => r.IsFactory && !r.Implementation.IsSealed && r.Implementation != typeof(object))];
    }

    public bool Has(Type service) => _last.ContainsKey((service, null));

    public bool IsSingleton(Type service, object? key) =>
        (_last.GetValueOrDefault((service, key)) ?? (service.IsGenericType ? _last.GetValueOrDefault((service.GetGenericTypeDefinition(), key)) : null))
        ?.Lifetime == ServiceLifetime.Singleton;

    /// <summary>The closed forms of a generic class that are registered.</summary>
    public IEnumerable<Type> ClosedFormsOf(Type definition) =>
        _byImplementation.Select(group => group.Key).Where(type => type.IsConstructedGenericType && type.GetGenericTypeDefinition() == definition);

    /// <summary>The registrations that give, or whose factories might give, an instance of exactly this class.</summary>
    public List<Registration> MayProvide(Type type)
    {
        var found = _byImplementation[type].Concat(_vagueFactories.Where(r => r.Implementation != type && r.Implementation.IsAssignableFrom(type)));
        if (type.IsGenericType)
        {
            found = found.Concat(_byImplementation[type.GetGenericTypeDefinition()].Select(r => r.Close(type)));
        }

        // A registration of the class as itself that a later one replaced is never asked for.
        return [.. found.Where(r => r.Service != type || r.Position is null)];
    }
}
