using System.Diagnostics;

namespace Phased.Outbox.Tests;

/// <summary>What a row keeps across a restart, and across versions.</summary>
public abstract class StorageContract(Store store, Access access) : OutboxTest(store, access)
{
    [Fact]
    public async Task Restart_WithATraceATenantAndQualifiers_RestoresThemForThatEventOnly()
    {
        var writer = await StartAsync(WriteOnly, AddTenant);
        var baggage = new System.Collections.Concurrent.ConcurrentDictionary<int, string?>();
        Script.OnCall = call => Task.FromResult(baggage[call.Number] = Activity.Current?.GetBaggageItem("basket"));
        string traceId;
        using (var request = new Activity("request").AddBaggage("basket", "a=b, é").Start())
        {
            traceId = request.TraceId.ToString();
            await writer.CommitAsync(
                events => App.FireAsync(events.Select(new RegionAttribute("eu") { Note = "it's \"fragile\"" }, new AboutAttribute(typeof(string))), new Placed(1)),
                tenant: "ac'me");
        }

        await writer.CommitAsync(new Placed(2));
        await (await StartAsync(more: AddTenant)).UntilAsync(pending: 0);

        var calls = Script.Finished.ToLookup(call => call.Number);
        Assert.Equal(["OfText", "Ship", "ShipInEurope"], calls[1].Select(call => call.Observer).Order());
        Assert.All(calls[1], call => Assert.Equal("ac'me", call.Tenant));
        Assert.All(calls[1], call => Assert.Equal(traceId, call.TraceId));
        Assert.All(calls[1], call => Assert.Equal("it's \"fragile\"", call.Metadata.Qualifiers.OfType<RegionAttribute>().Single().Note));
        var bare = Assert.Single(calls[2]);
        Assert.Null(bare.Tenant);
        Assert.Null(bare.TraceId);
        Assert.Equal("a=b, é", baggage[1]);
        Assert.Null(baggage[2]);
    }

    [Theory]
    [InlineData(5_000)]
    [InlineData(5_000_000)]
    public async Task Payload_LargeAndNotAscii_ComesBackExactly(int bytes)
    {
        const string Piece = "é漢😀'\"\\\0<{0}@p0";
        var text = string.Concat(Enumerable.Repeat(Piece, bytes / 20));
        var app = await StartAsync();

        await app.CommitAsync(new Texted(text));
        await app.UntilAsync(pending: 0);
        await StoreAsync(new Texted(text));
        await (await StartAsync()).UntilAsync(pending: 0);

        Assert.Equal([true, true], Script.Finished.Select(call => ((Texted)call.Payload).Text == text));
    }

    [Fact]
    public async Task Rows_FromBeforeAnObserverWasOverloadedOrNamed_AreDelivered()
    {
        await StoreAsync(Pay(1), PayInTurn("k", 2), new Placed(3));
        var method = Access == Access.Dapper ? nameof(Observers.Charge) : nameof(Observers.Book);
        await SqlAsync($"update phased_outbox set observer = 'Phased.Outbox.Tests.Observers.{method}' where seq < 3");
        await SqlAsync("update phased_outbox set observer = 'Phased.Outbox.Tests.Observers.Ship', event_name = 'Phased.Outbox.Tests.Placed' where seq = 3");

        await (await StartAsync()).UntilAsync(pending: 0);

        Assert.Equal([1, 2, 3], Script.Numbers.Order());
    }

    private static void AddTenant(EventsBuilder events) => events.Services.AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>());
}
