namespace Phased;

/// <summary>What every <see cref="IEvent{T}"/> of a provider needs, behind one reference, since each new scope builds its own.</summary>
internal sealed record FiringServices(
    Router Router, Dispatcher Dispatcher, DirectDispatcher Direct, QueueDispatcher Queues, Scopes Scopes, Listeners Listeners, EventOptions Options);
