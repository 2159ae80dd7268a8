using Benchmarks.Durable.Contestants;
using Phased;

namespace Benchmarks.Durable.Journal;

public sealed record OrderPaid([property: EventSubject] Guid OrderId, string Customer, string Address, decimal Total);

public sealed record InvoiceIssued([property: EventSubject] Guid OrderId, string Customer, decimal Total);

public sealed record OrderRefunded([property: EventSubject] Guid OrderId);

/// <summary>The observers whose rows a <see cref="History"/> copies. An order is billed and confirmed, and its shipping may fail.</summary>
internal static class Fulfilment
{
    public static bool IsCarrierDown { get; set; }

    [Transactional]
    public static ValueTask Bill([ObservesAsync(Durable = true, Name = "bill")] OrderPaid e, PhasedOutbox.Db _, IEvent<InvoiceIssued> issued) =>
        issued.FireAsync(new InvoiceIssued(e.OrderId, e.Customer, e.Total));

    public static void Confirm([ObservesAsync(Durable = true, Name = "confirm")] OrderPaid _)
    {
    }

    public static void Ship([ObservesAsync(Durable = true, Name = "ship", MaxAttempts = 1)] OrderPaid e)
    {
        if (IsCarrierDown)
        {
            throw new HttpRequestException($"The carrier answered 503 (Service Unavailable) to the booking of order {e.OrderId}.");
        }
    }

    public static void Archive([ObservesAsync(Durable = true, Name = "archive")] InvoiceIssued _)
    {
    }

    public static void Mail([ObservesAsync(Durable = true, Name = "mail")] InvoiceIssued _)
    {
    }

    public static void Refund([ObservesAsync(Durable = true, Name = "refund")] OrderRefunded _)
    {
    }
}
