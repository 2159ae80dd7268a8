namespace Phased.Outbox.Tests.Crash;

/// <summary>The stored names of the node's observers. Those with "once" are transactional.</summary>
public static class ObserverNames
{
    public const string Plain = "plain";
    public const string Once = "once";
    public const string Batch = "batch";
    public const string OnceBatch = "once-batch";
    public const string InOrder = "in-order";
    public const string OnceInOrder = "once-in-order";
    public const string BatchInOrder = "batch-in-order";
    public const string OnceBatchInOrder = "once-batch-in-order";
    public const string Remind = "remind";
    public const string RemindOnce = "remind-once";
    public const string Swallow = "swallow";

    public static string[] Unordered { get; } = [Plain, Once, Batch, OnceBatch];

    public static string[] Ordered { get; } = [InOrder, OnceInOrder, BatchInOrder, OnceBatchInOrder];

    /// <summary>Those whose events are due as soon as they are written.</summary>
    public static string[] Immediate { get; } = [.. Unordered, .. Ordered];

    public static string[] Scheduled { get; } = [Remind, RemindOnce];

    public static bool IsTransactional(string name) => name.Contains("once", StringComparison.Ordinal);

    public static bool TakesBatches(string name) => name.Contains("batch", StringComparison.Ordinal);
}
