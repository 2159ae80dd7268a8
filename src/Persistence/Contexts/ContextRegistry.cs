using System.Collections.Concurrent;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>The registered contexts of one provider.</summary>
internal sealed class ContextRegistry
{
    private readonly IServiceProvider _root;
    private readonly RegisteredContext[] _all;
    private readonly ConcurrentDictionary<Type, object> _singletons = new();
    private readonly ConcurrentDictionary<object, bool> _warnings = new();

    public ContextRegistry(IServiceProvider root, IEnumerable<ContextType> types, IServiceCollection services)
    {
        _root = root;
        _all = [.. types.Select(type => new RegisteredContext(type, this, root, services))];
        IsHookRemoved = !services.Any(static service => service.ServiceType == typeof(IDbContextOptionsConfiguration<>));
    }

    public IReadOnlyList<RegisteredContext> All => _all;

    /// <summary>Whether a test host has removed what hooks the options, along with EF's own registrations.</summary>
    public bool IsHookRemoved { get; }

    // Resolved at its first use, because the dispatcher depends on this registry.
    public CoreServices Core => field ??= _root.GetRequiredService<CoreServices>();

    /// <summary>Resolves a singleton once, so that a context can still use it while the provider is being disposed.</summary>
    public T GetSingleton<T>()
        where T : class => (T)_singletons.GetOrAdd(typeof(T), static (type, root) => root.GetRequiredService(type), _root);

    /// <summary>Finds the registration of a context's class, or of its nearest base class that has one.</summary>
    public RegisteredContext? Find(Type contextType)
    {
        for (var type = contextType; type is not null; type = type.BaseType)
        {
            foreach (var registered in _all)
            {
                if (registered.Type == type)
                {
                    return registered;
                }
            }
        }

        return null;
    }

    /// <summary>Returns true only once for equal subjects.</summary>
    public bool IsFirstWarningOf(object subject) => !_warnings.ContainsKey(subject) && _warnings.TryAdd(subject, true);

    /// <summary>Says once that another library's private state cannot be read, and what follows from that.</summary>
    public void WarnOfFallback(string state, string consequence)
    {
        if (IsFirstWarningOf(state))
        {
            Core.Log.UsesFallback(state, consequence);
        }
    }
}
