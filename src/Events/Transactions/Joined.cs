namespace Phased;

/// <summary>What a fire joins.</summary>
/// <param name="Source">The fire's source. It names the context, if that was found in the async flow.</param>
/// <param name="Target">A transaction or a pending save. Null if there is nothing to join.</param>
internal readonly record struct Joined(EventSource Source, IEventTarget? Target);
