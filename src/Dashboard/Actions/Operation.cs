using static Phased.Outbox.DeliveryState;

namespace Phased.Dashboard;

/// <summary>Something that an operator can do to deliveries, or to a broker's dead letters.</summary>
/// <param name="Key">Its name in addresses.</param>
/// <param name="Label">Its name on buttons.</param>
/// <param name="Done">What has then happened to a delivery.</param>
/// <param name="Action">What the outbox calls it.</param>
/// <param name="States">The states that it applies to.</param>
internal sealed record Operation(string Key, string Label, string Done, DeliveryAction Action, DeliveryState[] States)
{
    public static Operation Retry { get; } = new("retry", "Retry", "retried", DeliveryAction.Retry, [Dead]);

    public static Operation RunNow { get; } = new("run-now", "Run now", "made due", DeliveryAction.Retry, [Scheduled, Retrying]);

    public static Operation Replay { get; } = new("replay", "Replay", "replayed", DeliveryAction.Replay, [Delivered]);

    public static Operation Discard { get; } = new("discard", "Discard", "discarded", DeliveryAction.Discard, [Dead, Retrying, Scheduled]);

    public static Operation SendBack { get; } = new("send-back", "Send back", "sent back", DeliveryAction.Retry, [Dead]);

    public static IReadOnlyList<Operation> ForDeliveries { get; } = [Retry, RunNow, Replay, Discard];

    public static IReadOnlyList<Operation> ForBrokers { get; } = [SendBack, Discard];

    /// <summary>Whether observers are called because of it, so that there is an outcome to wait for.</summary>
    public bool Delivers => Action != DeliveryAction.Discard;

    public static IEnumerable<Operation> For(IEnumerable<DeliveryState> states) =>
        ForDeliveries.Where(operation => states.Any(operation.States.Contains));

    /// <summary>The states that it changes under a filter. What still waits is discarded only where it was selected, or its state named.</summary>
    public DeliveryState[] StatesUnder(DeliveryFilter filter) => filter switch
    {
        { State: { } state } => States.Contains(state) ? [state] : [],
        { Ids: null } when Action == DeliveryAction.Discard => [Dead],
        _ => States,
    };

    /// <summary>All that was ever delivered is too much to replay by one click.</summary>
    public bool Takes(DeliveryFilter filter) => Action != DeliveryAction.Replay || filter is not { Observer: null, Ids: null };
}
