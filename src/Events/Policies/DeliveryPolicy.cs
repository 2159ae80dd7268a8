namespace Phased.Extensibility;

/// <summary>The policy that holds for one observer or subscription, once the options, the attribute and the defaults are combined.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class DeliveryPolicy
{
    private static readonly TimeSpan LongestInMemory = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan LongestInOutbox = TimeSpan.FromHours(1);

    private readonly Func<ObserverAttempt, RetryDecision>? _ownOnFailure;
    private readonly Func<ObserverAttempt, RetryDecision>? _defaultOnFailure;

    /// <param name="observer">Whose it is.</param>
    /// <param name="own">What is set for this observer, the strongest first.</param>
    /// <param name="defaults">What is set for all.</param>
    /// <param name="usualAttempts">How often it is tried if nothing is set.</param>
    internal DeliveryPolicy(ObserverInfo observer, IReadOnlyList<ObserverPolicy> own, ObserverPolicy defaults, int usualAttempts)
    {
        T? Strongest<T>(Func<ObserverPolicy, T?> setting) => own.Append(defaults).Select(setting).FirstOrDefault(value => value is not null);

        Observer = observer;
        MaxAttempts = Strongest(policy => policy.MaxAttempts) ?? usualAttempts;
        Concurrency = Strongest(policy => policy.Concurrency) ?? 1;
        Timeout = Strongest(policy => policy.Timeout) is { } timeout && timeout > TimeSpan.Zero ? timeout : null;
        FirstRetryDelay = Strongest(policy => policy.FirstRetryDelay);
        MaxRetryDelay = Strongest(policy => policy.MaxRetryDelay);
        _ownOnFailure = own.Select(policy => policy.OnFailure).FirstOrDefault(decide => decide is not null);
        _defaultOnFailure = defaults.OnFailure;
    }

    /// <summary>Whose it is.</summary>
    public ObserverInfo Observer { get; }

    /// <inheritdoc cref="ObserverPolicy.MaxAttempts"/>
    public int MaxAttempts { get; }

    /// <inheritdoc cref="ObserverPolicy.Concurrency"/>
    public int Concurrency { get; }

    /// <summary>Null if calls may take any time.</summary>
    public TimeSpan? Timeout { get; }

    /// <summary>Null leaves it to the queue, the outbox or the transport.</summary>
    public TimeSpan? FirstRetryDelay { get; }

    /// <summary>Null means a minute, or an hour in the outbox.</summary>
    public TimeSpan? MaxRetryDelay { get; }

    /// <inheritdoc cref="ObservesAsyncAttribute.DontRetryOn"/>
    public IReadOnlyList<Type> DontRetryOn { get; internal init; } = [];

    /// <summary>Whether an <see cref="ObserverPolicy.OnFailure"/> has a say.</summary>
    public bool IsSteered => (_ownOnFailure ?? _defaultOnFailure) is not null;

    /// <summary>Combines the policy of a transport's subscription.</summary>
    /// <param name="eventType">The subscribed type.</param>
    /// <param name="own">What is set for this subscription, the strongest first.</param>
    /// <param name="options">Gives the default policy.</param>
    /// <param name="usualAttempts">How often a message is tried if nothing is set.</param>
    public static DeliveryPolicy OfSubscription(Type eventType, IReadOnlyList<ObserverPolicy> own, EventOptions options, int usualAttempts) =>
        new(new ObserverInfo(eventType, "Subscription", eventType, []) { IsBackground = true }, own, options.DefaultPolicy, usualAttempts);

    /// <summary>Says what is wrong with each invalid setting, beginning with the setting's name.</summary>
    public static IEnumerable<string> FindFaults(ObserverPolicy policy)
    {
        var isOff = policy.Timeout == System.Threading.Timeout.InfiniteTimeSpan;
        (bool IsBroken, string Setting, object? Value, string Rule)[] checks =
        [
            (policy.MaxAttempts < 1, nameof(MaxAttempts), policy.MaxAttempts, "at least 1"),
            (policy.Concurrency < 1, nameof(Concurrency), policy.Concurrency, "at least 1"),
            (policy.Timeout <= TimeSpan.Zero && !isOff, nameof(Timeout), policy.Timeout, "positive, or Timeout.InfiniteTimeSpan for none"),
            (policy.FirstRetryDelay < TimeSpan.Zero, nameof(FirstRetryDelay), policy.FirstRetryDelay, "zero or more"),
            (policy.MaxRetryDelay < TimeSpan.Zero, nameof(MaxRetryDelay), policy.MaxRetryDelay, "zero or more"),
            (policy.FirstRetryDelay > policy.MaxRetryDelay, nameof(FirstRetryDelay), policy.FirstRetryDelay, $"at most {nameof(MaxRetryDelay)}"),
        ];
        return checks.Where(check => check.IsBroken).Select(check => $"{check.Setting} is {check.Value}, but it must be {check.Rule}.");
    }

    internal bool Forbids(Exception exception) => DontRetryOn.Any(type => type.IsInstanceOfType(exception));

    /// <summary>The observer's own function beats its attribute, which beats the default function. It throws what they throw.</summary>
    internal RetryDecision Decide(ObserverAttempt failed)
    {
        if (_ownOnFailure?.Invoke(failed) is { } own && own != RetryDecision.Default)
        {
            return own;
        }

        if (Forbids(failed.Exception))
        {
            return RetryDecision.Never;
        }

        return _ownOnFailure is null && _defaultOnFailure is not null ? _defaultOnFailure(failed) : RetryDecision.Default;
    }

    internal TimeSpan BackOffAfter(int attempt, TimeSpan usualFirstDelay)
    {
        var first = FirstRetryDelay ?? usualFirstDelay;
        var longest = MaxRetryDelay ?? (Observer.IsDurable ? LongestInOutbox : LongestInMemory);
        return BackOff.Delay(first > MaxRetryDelay ? longest : first, attempt, longest);
    }
}
