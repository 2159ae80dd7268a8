namespace Phased;

/// <summary>Marks the event parameter of a background observer, which has a queue and workers of its own.</summary>
[AttributeUsage(AttributeTargets.Parameter, Inherited = false)]
public sealed class ObservesAsyncAttribute : Attribute
{
    private int? _maxAttempts;

    /// <summary>When the event is queued. The default is <see cref="TransactionPhase.AfterSuccess"/>.</summary>
    public TransactionPhase During { get; set; } = TransactionPhase.AfterSuccess;

    /// <summary>Among the observers of one event, the lower is queued first. The default is 2500.</summary>
    public int Priority { get; set; } = ObservesAttribute.DefaultPriority;

    /// <summary>Whether to call only a singleton that has already been created.</summary>
    public bool IfExists { get; set; }

    /// <summary>How many calls may run at once. The default is 1. See <see cref="IOrderedEvent"/>.</summary>
    public int Concurrency { get; set; } = 1;

    /// <summary>How often a failing call is tried. The default is 1, or 10 for a durable observer.</summary>
    public int MaxAttempts
    {
        get => _maxAttempts ?? (Durable ? 10 : 1);
        set => _maxAttempts = value;
    }

    /// <summary>After how many seconds a call's token is cancelled. By default, never. See <see cref="ObserverPolicy.Timeout"/>.</summary>
    public double TimeoutSeconds { get; set; }

    /// <summary>The exceptions, with their subclasses, after which there is no further attempt.</summary>
    public Type[] DontRetryOn { get; set; } = [];

    /// <summary>
    /// Makes a durable observer take up to this many events in one call, from 1 to 10,000. Its parameter is then a list, such as
    /// an <see cref="IReadOnlyList{T}"/>, and an <c>IReadOnlyList&lt;EventMetadata&gt;</c> parameter lines up with it.
    /// </summary>
    public int BatchSize { get; set; }

    /// <summary>Whether the event is stored in the outbox with its transaction, so that it survives a crash.</summary>
    public bool Durable { get; set; }

    /// <summary>The name under which a durable observer's rows are stored. By default, its class and method.</summary>
    public string? Name { get; set; }
}
