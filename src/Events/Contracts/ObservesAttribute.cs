namespace Phased;

/// <summary>Marks the event parameter of an inline observer, which the firer or the committer calls.</summary>
[AttributeUsage(AttributeTargets.Parameter, Inherited = false)]
public sealed class ObservesAttribute : Attribute
{
    internal const int DefaultPriority = 2500;

    /// <summary>When the observer is called. The default is <see cref="TransactionPhase.InProgress"/>.</summary>
    public TransactionPhase During { get; set; }

    /// <summary>Among the observers of one event, the lower goes first. The default is 2500.</summary>
    public int Priority { get; set; } = DefaultPriority;

    /// <summary>Whether to call only an instance that the firing scope already holds.</summary>
    public bool IfExists { get; set; }
}
