namespace Phased.Outbox.Tests;

/// <summary>Lets the contracts use an application without EF Core as they use one with <see cref="IOutbox"/>.</summary>
public sealed class AdminOutbox(OutboxAdmin admin, IDeliveries deliveries) : IOutbox
{
    public Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default) => admin.GetStatusAsync(cancellationToken);

    public IAsyncEnumerable<DeadLetter> ListDeadAsync(CancellationToken cancellationToken = default) =>
        deliveries.FindAsync(new() { State = DeliveryState.Dead }, cancellationToken).Select(dead => new DeadLetter
        {
            Id = dead.Id,
            Observer = dead.Observer,
            EventName = dead.EventName,
            Payload = dead.Payload,
            Attempts = dead.Attempts,
            Error = dead.Error ?? "",
            FailedAt = dead.FailedAt ?? default,
        });

    public async Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default) =>
        await deliveries.RetryAsync(new() { Id = id }, cancellationToken) == 1;

    public async Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default) =>
        await deliveries.DiscardAsync(new() { Id = id }, cancellationToken) == 1;

    IOutbox IOutbox.For<TContext>() => throw new NotSupportedException();
}
