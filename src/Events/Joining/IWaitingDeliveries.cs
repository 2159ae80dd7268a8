namespace Phased.Extensibility;

/// <summary>The scheduled and retrying rows of all outboxes, for a test that skips time. It is a singleton service of the outbox.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IWaitingDeliveries
{
    /// <summary>Finishes when this instance has no delivery running or due. It does not wait for a retry that is seconds away.</summary>
    Task WaitUntilSettledAsync(CancellationToken cancellationToken);

    /// <summary>Lists every row that has a due time and no lease. It throws if an outbox cannot be read.</summary>
    Task<IReadOnlyList<WaitingDelivery>> ListAsync(CancellationToken cancellationToken);

    /// <summary>Makes listed rows due earlier by a span, unless they are gone or leased.</summary>
    Task BringNearerAsync(IEnumerable<WaitingDelivery> deliveries, TimeSpan span, CancellationToken cancellationToken);
}

/// <summary>A row that waits for its time, or for a worker.</summary>
/// <param name="Outbox">Stands for the outbox that has it.</param>
/// <param name="Id">The row's id.</param>
/// <param name="DueAt">When it is due, by its database's clock.</param>
/// <param name="DueIn">How far away that was when it was listed. Negative if it was overdue.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record WaitingDelivery(object Outbox, Guid Id, DateTimeOffset DueAt, TimeSpan DueIn);
