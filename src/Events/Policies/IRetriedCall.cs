namespace Phased.Extensibility;

/// <summary>An event that stays in memory between its attempts, as in a background queue or a subscription.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IRetriedCall
{
    /// <summary>What decides on the attempts.</summary>
    DeliveryPolicy Policy { get; }

    /// <summary>The event.</summary>
    object Payload { get; }

    /// <summary>The wait before the second attempt, if the policy sets none.</summary>
    TimeSpan UsualFirstDelay { get; }

    /// <summary>Makes one attempt, and returns why it failed, or null. An exception ends the attempts, and reaches their caller.</summary>
    ValueTask<Exception?> TryAsync(int attempt);

    /// <summary>Called once the timer for the next attempt is set, so that whoever sees its log entry can move a fake clock.</summary>
    void OnWaiting(ObserverAttempt failed, TimeSpan delay);
}
