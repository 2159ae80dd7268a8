using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>The registered contexts of one provider.</summary>
internal sealed class ContextRegistry
{
    private readonly IServiceProvider _root;
    private readonly RegisteredContext[] _all;

    public ContextRegistry(IServiceProvider root, IEnumerable<ContextType> types, IServiceCollection services)
    {
        _root = root;
        Services = services;
        _all = [.. types.Select(type => new RegisteredContext(type, this, root, services))];
    }

    public IReadOnlyList<RegisteredContext> All => _all;

    public IServiceCollection Services { get; }

    // Asked for late, because the dispatcher takes this as a source of transactions.
    public CoreServices Core => field ??= _root.GetRequiredService<CoreServices>();

    public ISaveCompanion? Companion => field ??= _root.GetService<ISaveCompanion>();

    public SqliteLocks SqliteLocks { get; } = new();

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
}
