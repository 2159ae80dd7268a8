namespace Phased.Outbox;

/// <summary>What the workers of all outboxes share.</summary>
internal sealed record DeliveryServices(
    IEventDispatcher Dispatcher, ObserverNames Observers, RowFormats Formats, ExactlyOnce.Factory Effects, Scopes Scopes, PhasedLog Log)
{
    /// <summary>Cancelled when the host begins to stop.</summary>
    public CancellationToken HostStopping { get; init; }

    /// <summary>Cancelled when the host will wait no longer.</summary>
    public CancellationToken Aborting { get; init; }

    /// <summary>One suspect row runs at a time in the whole process, so that a crash is charged to the row that caused it.</summary>
    public SemaphoreSlim Trial { get; } = new(1);
}
