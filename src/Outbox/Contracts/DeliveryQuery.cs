namespace Phased.Outbox;

/// <summary>Picks deliveries. One must match every member that is set.</summary>
public sealed record DeliveryQuery
{
    /// <summary>The most characters in each of the query's texts.</summary>
    internal const int LongestText = 4_000;

    /// <summary>Its <see cref="Delivery.Id"/>.</summary>
    public Guid? Id { get; init; }

    /// <summary>Its <see cref="Delivery.EventId"/>.</summary>
    public Guid? EventId { get; init; }

    /// <summary>Its <see cref="Delivery.CausedBy"/>.</summary>
    public Guid? CausedBy { get; init; }

    /// <summary>Its <see cref="Delivery.State"/>.</summary>
    public DeliveryState? State { get; init; }

    /// <summary>Any name of its observer: the stored one, a former one, or <c>Class.Method</c>.</summary>
    public string? Observer { get; init; }

    /// <summary>Any name of its event's type: the stored one, a former one, or that of the class.</summary>
    public string? EventName { get; init; }

    /// <summary>Its whole <see cref="Delivery.Subject"/>, in the same case.</summary>
    public string? Subject { get; init; }

    /// <summary>A part of a value in its payload, as a person would type it: in any case, and without JSON's escapes.</summary>
    public string? Text { get; init; }

    /// <summary>The earliest <see cref="Delivery.FiredAt"/>.</summary>
    public DateTimeOffset? From { get; init; }

    /// <summary>The latest <see cref="Delivery.FiredAt"/>.</summary>
    public DateTimeOffset? To { get; init; }

    /// <summary>The name of the context whose outbox has it. Without EF Core, that of the dialect, such as <c>PostgreSQL</c>.</summary>
    public string? Outbox { get; init; }

    /// <summary>
    /// The carried value that names its tenant, alone as in <c>acme</c> or with its key as in <c>tenant=acme</c>. The key is one that
    /// <see cref="IOutboxTenants"/> lists, or without a list one that has "tenant" in it.
    /// </summary>
    public string? Tenant { get; init; }

    /// <summary>The <see cref="Delivery.Id"/> that the previous page ended with. That delivery need not exist any more.</summary>
    public Guid? After { get; init; }

    /// <summary>How many match at most. By default there is no limit.</summary>
    public int? Limit { get; init; }

    /// <summary>Whether the order is reversed, and with it the meaning of <see cref="After"/> and <see cref="Limit"/>.</summary>
    public bool NewestFirst { get; init; }

    /// <summary>Its <see cref="Delivery.Id"/> is one of these, of which there may be 1,000.</summary>
    [Experimental(Seams.DiagnosticId)]
    public IReadOnlyCollection<Guid>? Ids { get; init; }

    /// <summary>Its <see cref="DeliveryDetails.Cause"/>.</summary>
    [Experimental(Seams.DiagnosticId)]
    public string? Cause { get; init; }

    /// <summary>Its <see cref="DeliveryDetails.WaitsFor"/>, given the id of a delivery that comes first on its order key.</summary>
    [Experimental(Seams.DiagnosticId)]
    public Guid? WaitsFor { get; init; }

    /// <summary>
    /// The <see cref="ActionPreview.Counted"/> of a preview. It is in a database that the count covered, was written before the count,
    /// and has neither failed nor finished since.
    /// </summary>
    [Experimental(Seams.DiagnosticId)]
    public string? Counted { get; init; }
}
