namespace Phased;

/// <summary>
/// The event that counts as the cause of whatever an async flow fires. It ends with the observer's call, because a timer or a
/// thread that was started there keeps the flow, and may go on to fire for quite other reasons.
/// </summary>
internal sealed class Cause(Guid eventId) : IDisposable
{
    private volatile bool _hasEnded;

    public Guid? EventId => _hasEnded ? null : eventId;

    public void Dispose() => _hasEnded = true;
}
