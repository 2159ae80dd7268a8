using System.Collections.Concurrent;

namespace Phased.Tests.Compatibility;

/// <summary>Starts the application on today's code, and keeps the calls of its observers.</summary>
internal sealed class Listener
{
    private readonly ConcurrentQueue<ObservedCall> _calls = new();

    public IReadOnlyList<ObservedCall> Calls => [.. _calls];

    public Task<Instance> StartAsync(Databases databases, Action<RabbitMqOptions>? broker = null) =>
        Instance.StartAsync(databases, Note, outbox => outbox.PollInterval = TimeSpan.FromMilliseconds(100), broker);

    public ObservedCall[] CallsOf(string observer) => [.. _calls.Where(call => call.Observer == observer)];

    public T[] EventsOf<T>(string observer) => [.. CallsOf(observer).Select(call => call.Event).OfType<T>()];

    public Task UntilHeardAsync(object e) =>
        Deadline.UntilAsync(() => Task.FromResult(_calls.Any(call => call.Event.Equals(e))), $"a call with {e}");

    public static void AssertSampleContext(ObservedCall call)
    {
        Assert.Equal(Samples.Tenant, call.Tenant);
        Assert.Equal(Samples.TraceId, call.Activity?.TraceId.ToString());
        Assert.Equal(Samples.TraceState, call.Activity?.TraceStateString);
    }

    public static void AssertSampleInvoice(Invoice? invoice)
    {
        Assert.NotNull(invoice);
        Assert.Equal(Samples.Invoice.Signature, invoice.Signature);
        Assert.Equal(Samples.Invoice.Lines, invoice.Lines);
        Assert.Equal(Samples.Invoice.Taxes, invoice.Taxes);
        Assert.Equal(Samples.Invoice.IssuedAt.Offset, invoice.IssuedAt.Offset);

        // A record compares its collections by reference.
        Assert.Equal(
            Samples.Invoice with { Signature = invoice.Signature, Lines = invoice.Lines, Taxes = invoice.Taxes },
            invoice);
    }

    private Task Note(ObservedCall call)
    {
        _calls.Enqueue(call);
        return Task.CompletedTask;
    }
}
