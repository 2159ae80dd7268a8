namespace Phased;

/// <summary>Fires <see cref="ObserverFailed"/>.</summary>
internal interface IFailureSink
{
    ValueTask FireAsync(ObserverFailed report, ObserverDelivery failed, Execution execution);
}
