namespace Phased;

/// <summary>Fired once when the host stops, before the background queues are drained.</summary>
public sealed class ShutdownEvent;
