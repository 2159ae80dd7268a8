using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>
/// What this package uses of Phased.Events. They are resolved together, at the first use of any, because a provider that is
/// being disposed gives none, and a context may still have events then.
/// </summary>
internal sealed class CoreServices(
    Scopes scopes,
    PhasedLog log,
    IOptions<EventOptions> options,
    CurrentFlow flow,
    LocalTransactions local,
    AmbientTransactions ambient,
    ObserverCatalog observers,
    IEventDispatcher dispatcher)
{
    public IServiceProvider Root => scopes.Root;

    public Scopes Scopes => scopes;

    public PhasedLog Log => log;

    public EventOptions Options { get; } = options.Value;

    public CurrentFlow Flow => flow;

    public LocalTransactions Local => local;

    public AmbientTransactions Ambient => ambient;

    public ObserverCatalog Observers => observers;

    public IEventDispatcher Dispatcher => dispatcher;
}
