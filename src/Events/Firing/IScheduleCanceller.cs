namespace Phased.Extensibility;

/// <summary>An <see cref="IEvent{T}"/> that can take scheduled events back: Phased's own, or its fake for tests.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IScheduleCanceller
{
    /// <summary>Does the work of <see cref="CancellationExtensions.CancelAsync"/>.</summary>
    ValueTask CancelScheduledAsync(string scheduleKey, CancellationToken cancellationToken);
}
