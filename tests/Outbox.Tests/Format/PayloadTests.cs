using System.Text;

namespace Phased.Outbox.Tests;

public sealed class PayloadTests() : OutboxTest(Store.Sqlite)
{
    [Fact]
    public async Task Fire_PayloadThatWouldNotComeBackWhole_IsRefusedNamingTypeAndMember()
    {
        var cycle = new Linked();
        cycle.Next = cycle;
        (object Payload, string Type, string Member)[] refused =
        [
            (new WithSecret { Secret = "s" }, "WithSecret", "Secret"),
            (new Boxed<Card>(new("4111 1111")), "Boxed<Card>", "Value.Number would come back changed. Reading alters it"),
            (new Boxed<Stream>(new MemoryStream()), "Boxed<Stream>", "byte[] for a stream"),
            (new Boxed<Animal[]>([new Animal("Tom"), new Dog("Rex", "pug")]), "Boxed<Animal[]>", "Value[1] has the type Dog"),
            (new Boxed<object>(5), "Boxed<Object>", "Value has the type Int32"),
            (new Boxed<Dictionary<string, object>>(new() { ["a"] = "b" }), "Boxed<Dictionary", "Value[0]"),
            (new Boxed<INumbered>(new Placed(1)), "Boxed<INumbered>", "$.Value"),
            (new Boxed<Stack<int>>(new([1, 2])), "Boxed<Stack<Int32>>", "Value[0]"),
            (new Boxed<StringBuilder>(new("text")), "Boxed<StringBuilder>", "Value"),
            (new Boxed<Money>(new Money(5)), "Boxed<Money>", "Value.amount would come back changed. The JSON does not hold it"),
            (new Boxed<Action>(() => { }), "Boxed<Action>", "$.Value"),
            (new Texted("half a pair: \ud800"), "Texted", "Text"),
            (new Texted(new string('é', 10_000_000)), "MaxPayloadBytes", "largest member is Text"),
            (cycle, "Linked", "Next.Next"),
            (new Timed("k", DateTimeOffset.UtcNow), "Timed", "both ordered and scheduled"),
            (Activator.CreateInstance(typeof(Boxed<>).MakeGenericType(typeof(sbyte)), (sbyte)1)!, "Boxed<SByte>", "not seen at compile time"),
        ];
        var app = await StartAsync(WriteOnly);

        await app.InScopeAsync(async (db, events) =>
        {
            db.Add(new Order());
            Assert.All(refused, sample =>
            {
                var message = Assert.Throws<InvalidOperationException>(() => events.Fire(sample.Payload)).Message;
                Assert.Contains(sample.Type, message);
                Assert.Contains(sample.Member, message);
            });
            await db.SaveChangesAsync();
        });

        Assert.Equal(0, await app.PendingAsync());
    }

    [Fact]
    public async Task Fire_UnusualButWholePayloads_AreDeliveredAfterARestart()
    {
        var writer = await StartAsync(o =>
        {
            o.JsonOptions.Converters.Add(new MoneyConverter());
            o.RunWorker = false;
        });
        await writer.CommitAsync(new Everything { Price = new Money(7), Pair = (1, "g") }, new Tick(3), new Boxed<Placed>(new Placed(4)));

        await (await StartAsync(o => o.JsonOptions.Converters.Add(new MoneyConverter()))).UntilAsync(pending: 0);

        Assert.Collection(
            Script.Finished.Select(call => call.Payload),
            payload =>
            {
                var everything = Assert.IsType<Everything>(payload);
                Assert.Equal(7, everything.Price.InEuros());
                Assert.Equal((1, "g"), everything.Pair);
            },
            payload => Assert.Equal(new Tick(3), payload),
            payload => Assert.Equal(new Boxed<Placed>(new Placed(4)), payload));
    }

    [Fact]
    public async Task Fire_QualifierThatWouldNotComeBack_IsRefused()
    {
        var app = await StartAsync(WriteOnly);
        var events = app.Host.Services.GetRequiredService<IEvent<Placed>>().Select(new AboutAttribute(new Animal("Tom")));

        Assert.Contains("its qualifier About", Assert.Throws<InvalidOperationException>(() => events.Fire(new Placed(1))).Message);
    }

    [Fact]
    public async Task Fire_ForOverloads_WritesTheirSignaturesAsFormat1Does()
    {
        var app = await StartAsync(WriteOnly);

        await app.InScopeAsync((db, events) => App.SaveAsync(db, events.Select(new RegionAttribute("eu")), new Routed(1)));

        Assert.Equal(
            """Phased.Outbox.Tests.Observers.Route(Phased.Outbox.Tests.Routed)|Phased.Outbox.Tests.Observers.Route([Region(Code = "eu")] Phased.Outbox.Tests.Routed)""",
            await SqlAsync("select min(observer) || '|' || max(observer) from phased_outbox"));
    }

    [Fact]
    public async Task Fire_OrderedAndQualified_WritesFormat1()
    {
        var app = await StartAsync(WriteOnly);

        await app.InScopeAsync((db, events) => App.SaveAsync(db, events.Select(new RegionAttribute("us")), new Stepped("order-7", 4)));

        Assert.Equal(
            """step|order.stepped|1|-2338221418368716233|{"OrderKey":"order-7","Number":4}|""" +
            """{"qualifiers":[{"type":"Phased.Outbox.Tests.RegionAttribute","values":{"code":"us","note":null}}]}""",
            await SqlAsync("select observer || '|' || event_name || '|' || format || '|' || order_key || '|' || payload || '|' || headers from phased_outbox"));
    }
}
