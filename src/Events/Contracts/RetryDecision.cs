namespace Phased;

/// <summary>What <see cref="ObserverPolicy.OnFailure"/> wants done about a failed attempt.</summary>
public readonly record struct RetryDecision
{
    /// <summary>Try again after the policy's usual wait.</summary>
    public static RetryDecision Default => default;

    /// <summary>Give up now, whatever attempts are left.</summary>
    public static RetryDecision Never => new() { GivesUp = true };

    internal bool GivesUp { get; private init; }

    internal TimeSpan? Delay { get; private init; }

    /// <summary>Try again after this wait, if there is an attempt left.</summary>
    /// <param name="delay">The wait. A negative one, as from a <c>Retry-After</c> date that has passed, counts as none.</param>
    public static RetryDecision After(TimeSpan delay) => new() { Delay = delay < TimeSpan.Zero ? TimeSpan.Zero : delay };

    /// <summary>Returns <c>Default</c>, <c>Never</c>, or <c>After</c> with the wait.</summary>
    public override string ToString() => GivesUp ? nameof(Never) : Delay is { } delay ? $"{nameof(After)}({delay})" : nameof(Default);
}
