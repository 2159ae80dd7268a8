namespace Phased.Dashboard;

/// <summary>The outbox's status, or why it could not be read.</summary>
internal sealed record OutboxState(OutboxStatus? Status, string? Fault)
{
    public IReadOnlyList<SlowCall> SlowCalls { get; init; } = [];
}

/// <summary>The outbox, which an application may not have, and whose database may be away just when somebody looks.</summary>
internal sealed class OutboxReader(PhasedLog log, TimeProvider? time = null, IOutboxReplacement? replacement = null, OutboxAdmin? letters = null, Outbox.IDeliveries? deliveries = null)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    public OutboxAdmin? Letters => letters is { HasOutbox: true } ? letters : null;

    private IOutboxReplacement? Replacement => replacement is { Exists: true } ? replacement : null;

    public async Task<bool> RetryAsync(Guid id, CancellationToken token) =>
        Replacement is { } own ? await own.RetryAsync(id, token) : await deliveries!.RetryAsync(new() { Id = id }, token) > 0;

    public async Task<bool> DiscardAsync(Guid id, CancellationToken token) =>
        Replacement is { } own ? await own.DiscardAsync(id, token) : await deliveries!.DiscardAsync(new() { Id = id }, token) > 0;

    public async Task<List<DeadLetter>> ReadDeadAsync(Outbox.DeliveryQuery query, CancellationToken token) =>
        await deliveries!.FindAsync(query with { State = Outbox.DeliveryState.Dead }, token).Select(dead => new DeadLetter
        {
            Id = dead.Id,
            Observer = dead.Observer,
            EventName = dead.EventName,
            Payload = dead.Payload,
            Attempts = dead.Attempts,
            Error = dead.Error ?? "",
            FailedAt = dead.FailedAt ?? default,
        }).ToListAsync(token);

    /// <summary>Returns null if there is no outbox.</summary>
    public async Task<OutboxState?> ReadStateAsync(CancellationToken aborted) =>
        Letters is { } admin ? await ReadStatusAsync(admin, aborted) with { SlowCalls = admin.SlowCalls } : null;

    private async Task<OutboxState> ReadStatusAsync(OutboxAdmin admin, CancellationToken aborted)
    {
        using var timeout = new CancellationTokenSource(Patience, time ?? TimeProvider.System);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(aborted, timeout.Token);
        try
        {
            return new(await (Replacement?.GetStatusAsync(either.Token) ?? admin.GetStatusAsync(either.Token)), null);
        }
        catch (Exception exception) when (!aborted.IsCancellationRequested)
        {
            log.OutboxUnreadable(exception);
            return new(null, timeout.IsCancellationRequested ? $"Its database did not answer in {Patience.TotalSeconds} seconds." : exception.GetBaseException().Message);
        }
    }
}
