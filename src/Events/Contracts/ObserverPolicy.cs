namespace Phased;

/// <summary>
/// How a background observer, a durable one or a subscription is called and tried again. A setting that is null is left to the
/// observer's attribute, and then to <see cref="EventOptions.DefaultPolicy"/>.
/// </summary>
public sealed class ObserverPolicy
{
    /// <summary>How often a failing call is tried.</summary>
    public int? MaxAttempts { get; set; }

    /// <summary>How many calls one instance of the application runs at once.</summary>
    public int? Concurrency { get; set; }

    /// <summary>
    /// After how long a call's token is cancelled. If the call then throws, the attempt fails with a <see cref="TimeoutException"/>.
    /// <see cref="System.Threading.Timeout.InfiniteTimeSpan"/> turns off a timeout that is set elsewhere.
    /// </summary>
    public TimeSpan? Timeout { get; set; }

    /// <summary>The wait before the second attempt. It doubles with each further one.</summary>
    public TimeSpan? FirstRetryDelay { get; set; }

    /// <summary>Where the doubling stops. It does not shorten a <see cref="RetryDecision.After"/>.</summary>
    public TimeSpan? MaxRetryDelay { get; set; }

    /// <summary>Called after each failed attempt, to decide on the next. If it throws, that is logged and counts as the default.</summary>
    public Func<ObserverAttempt, RetryDecision>? OnFailure { get; set; }
}
