using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using Microsoft.EntityFrameworkCore;
using Phased.Outbox;

namespace Phased;

/// <summary>The <see cref="IOutbox"/> of all sources, or of one context. Its dead letters are those of <see cref="IDeliveries"/>.</summary>
internal sealed class ContextOutboxes(OutboxAdmin admin, IDeliveries deliveries, Type? context = null) : IOutbox
{
    private readonly DeliveryQuery _dead = new() { State = DeliveryState.Dead, Outbox = context?.FullName };
    private readonly OutboxAdmin _covered = context is null ? admin : admin.For(context) ?? throw NoOutbox(TypeNames.Of(context));

    public Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default) => _covered.GetStatusAsync(cancellationToken);

    public async IAsyncEnumerable<DeadLetter> ListDeadAsync([EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        var letters = deliveries.FindAsync(_dead, cancellationToken).GetAsyncEnumerator(cancellationToken);
        await using (letters.ConfigureAwait(false))
        {
            while (await UnwrapAsync(letters.MoveNextAsync().AsTask()).ConfigureAwait(false))
            {
                yield return LetterOf(letters.Current);
            }
        }
    }

    public async Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default) =>
        await UnwrapAsync(deliveries.RetryAsync(_dead with { Id = id }, cancellationToken)).ConfigureAwait(false) > 0;

    public async Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default) =>
        await UnwrapAsync(deliveries.DiscardAsync(_dead with { Id = id }, cancellationToken)).ConfigureAwait(false) > 0;

    public IOutbox For<TContext>()
        where TContext : DbContext => new ContextOutboxes(admin, deliveries, typeof(TContext));

    private static InvalidOperationException NoOutbox(string name) =>
        new($"{name} has no outbox. Call AddPersistence<{name}>(), and model.AddOutbox() in its OnModelCreating.");

    private static DeadLetter LetterOf(Delivery delivery) => new()
    {
        Id = delivery.Id,
        Observer = delivery.Observer,
        EventName = delivery.EventName,
        Payload = delivery.Payload,
        Attempts = delivery.Attempts,
        Error = delivery.Error ?? "",
        FailedAt = delivery.FailedAt ?? default,
    };

    /// <summary>With a single outbox, the callers of <see cref="IOutbox"/> expect the driver's own exception.</summary>
    private async Task<T> UnwrapAsync<T>(Task<T> call)
    {
        try
        {
            return await call.ConfigureAwait(false);
        }
        catch (OutboxUnavailableException exception) when (exception.InnerException is { } cause && !_covered.HasSeveralDatabases)
        {
            ExceptionDispatchInfo.Throw(cause);
            throw;
        }
    }
}
