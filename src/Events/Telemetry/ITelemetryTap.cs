namespace Phased;

/// <summary>Hears what the instruments record, with the types and exceptions that their tags cannot carry. It must not throw.</summary>
internal interface ITelemetryTap
{
    void OnFired(Plan plan);

    void OnCalled(in Delivery delivery, TimeSpan elapsed, Exception? exception);

    void OnDropped(in Delivery delivery, Exception reason);
}
