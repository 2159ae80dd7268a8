namespace Phased;

/// <summary>The settings of one registered context.</summary>
public sealed class PersistenceOptions
{
    /// <summary>The settings of the context's outbox, if its model has one.</summary>
    public OutboxOptions Outbox { get; } = new();
}
