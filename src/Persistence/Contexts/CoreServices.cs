using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>
/// What this package uses of Phased.Events. They are resolved together, at the first use of any, because a provider that is
/// being disposed gives none, and a context may still have events then.
/// </summary>
internal sealed record CoreServices(
    Scopes Scopes,
    PhasedLog Log,
    IOptions<EventOptions> Options,
    CurrentFlow Flow,
    LocalTransactions Local,
    AmbientTransactions Ambient,
    IEventDispatcher Dispatcher);
