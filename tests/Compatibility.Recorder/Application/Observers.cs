using System.Diagnostics;

namespace Phased.Tests.Compatibility;

/// <summary>One call of an observer, with all that came along with its event.</summary>
public sealed record ObservedCall(string Observer, object Event, EventMetadata Metadata, string? Tenant, Activity? Activity);

/// <summary>What every observer does: the recorder makes some fail or hang, and the tests take notes.</summary>
public delegate Task Reaction(ObservedCall call);

public sealed class Tenant : IContextCarrier
{
    public string? Name { get; set; }

    public void Capture(IDictionary<string, string> values)
    {
        if (Name is not null)
        {
            values["tenant"] = Name;
        }
    }

    public void Restore(IReadOnlyDictionary<string, string> values) => Name = values.GetValueOrDefault("tenant");
}

/// <summary>The fixtures hold the names of these methods. Add to them, but rename nothing.</summary>
public sealed class Observers(Reaction react, Tenant tenant, IEvent<EffectMade> effects)
{
    public Task Ship([ObservesAsync(Durable = true, Name = "ship")] OrderPlaced e, EventMetadata call) => React("Ship", e, call);

    // The stored names of overloads include their qualifiers and their event types.
    public Task Route([ObservesAsync(Durable = true), Region("eu")] OrderPlaced e, EventMetadata call) => React("Route", e, call);

    public Task Route([ObservesAsync(Durable = true)] InvoiceIssued e, EventMetadata call) => React("Route", e, call);

#if RELEASED
    public Task Cancel([ObservesAsync(Durable = true, Name = "withdraw")] OrderCancelled e, EventMetadata call) =>
#else
    [FormerName("withdraw")]
    public Task Cancel([ObservesAsync(Durable = true, Name = "cancel")] OrderCancelled e, EventMetadata call) =>
#endif
        React("Cancel", e, call);

    public Task Tick([ObservesAsync(Durable = true)] Ticked e, EventMetadata call) => React("Tick", e, call);

    public Task Index([ObservesAsync(Durable = true)] Changed<Line> e, EventMetadata call) => React("Index", e, call);

    public Task Remind([ObservesAsync(Durable = true)] PaymentOverdue e, EventMetadata call) => React("Remind", e, call);

    public Task Count([ObservesAsync(Durable = true, MaxAttempts = 1)] StockMoved e, EventMetadata call) =>
        React("Count", e, call);

    public Task Refund([ObservesAsync(Durable = true)] RefundAsked e, EventMetadata call) => React("Refund", e, call);

    public Task Print([ObservesAsync(Durable = true, Concurrency = 4)] LabelAsked e, EventMetadata call) =>
        React("Print", e, call);

    [Transactional(Context = typeof(ShopDb))]
    public async Task Book([ObservesAsync(Durable = true)] SeatBooked e, EventMetadata call)
    {
        await React("Book", e, call);
        await effects.FireAsync(new EffectMade());
    }

    [Transactional(Context = typeof(LedgerDb))]
    public async Task Post([ObservesAsync(Durable = true)] CardCharged e, EventMetadata call)
    {
        await React("Post", e, call);
        await effects.FireAsync(new EffectMade());
    }

    public Task Settle([Observes(During = TransactionPhase.AfterSuccess)] EffectMade e, EventMetadata call) =>
        React("Settle", e, call);

    public Task Track([Observes] ParcelSent e, EventMetadata call) => React("Track", e, call);

    private Task React(string observer, object e, EventMetadata call) =>
        react(new ObservedCall(observer, e, call, tenant.Name, Activity.Current));
}
