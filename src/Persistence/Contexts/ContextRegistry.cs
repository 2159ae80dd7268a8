using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>The registered contexts of one provider.</summary>
internal sealed class ContextRegistry
{
    private readonly IServiceProvider _root;
    private readonly RegisteredContext[] _all;

    public ContextRegistry(IServiceProvider root, IEnumerable<ContextType> types)
    {
        _root = root;
        _all = [.. types.Select(type => new RegisteredContext(type, this, root))];
    }

    public IReadOnlyList<RegisteredContext> All => _all;

    // Asked for late, because the bus builds this.
    public Bus Bus => field ??= _root.GetRequiredService<Bus>();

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
