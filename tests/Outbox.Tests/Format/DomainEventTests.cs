using System.Text.Json;
using System.Text.Json.Serialization;
using Microsoft.Data.Sqlite;
using Phased.Outbox.Tests.Domain;

namespace Phased.Outbox.Tests;

public sealed class DomainEventTests() : OutboxTest(Store.Sqlite)
{
    [Fact]
    public async Task Fire_PrivateConstructorsSettersAndCollections_ComeBackWhole()
    {
        var fired = Priced.Create(12.50m, "Gift");

        var heard = await DeliverAfterRestartAsync(fired);

        Assert.Equal(fired.Id, heard.Id);
        Assert.Equal(fired.At, heard.At);
        Assert.Equal(3, heard.Version);
        Assert.Equal(fired.Basket.Value, heard.Basket.Value);
        Assert.Equal(12.50m, heard.Total!.Value);
        Assert.Equal("EUR", heard.Total.Currency);
        Assert.True(heard.Tags.Contains("GIFT"));
    }

    [Fact]
    public async Task Fire_StateThatNoPublicSetterReaches_ComesBackWhole()
    {
        object[] fired = [new WithGetter(), new WithPrivateSetter().Add(5), new WithHiddenList().Add("a"), new WithOddConstructor(1)];
        await (await StartAsync(WriteOnly)).CommitAsync(fired);

        await (await StartAsync()).UntilAsync(pending: 0);

        Assert.Equal(fired.Select(e => JsonSerializer.Serialize(e)).Order(), Script.Finished.Select(call => JsonSerializer.Serialize<object>(call.Payload)).Order());
    }

    [Fact]
    public async Task Fire_EventHoldsALazyProxyWithWaitingEvents_GivesThePlainEntityWithNone()
    {
        await using var connection = new SqliteConnection("Data Source=:memory:");
        await connection.OpenAsync();
        await using var db = new BasketDb(new DbContextOptionsBuilder<BasketDb>().AmongMany().UseSqlite(connection).UseLazyLoadingProxies().Options);
        await db.Database.EnsureCreatedAsync();
        db.Add(new Basket { Shopper = new Shopper { Name = "Zoë" } });
        await db.SaveChangesAsync();
        db.ChangeTracker.Clear();
        var proxy = await db.Baskets.SingleAsync();
        proxy.IsPaid = true;

        var heard = (await DeliverAfterRestartAsync((BasketPaid)proxy.Events[0])).Basket;

        Assert.IsNotType<Basket>(proxy);
        Assert.Equal(1, heard.Id);
        Assert.True(heard.IsPaid);
        Assert.Equal("Zoë", heard.Shopper!.Name);
        Assert.Empty(heard.TakeEvents());
        Assert.Single(proxy.Events);
    }

    [Fact]
    public async Task Fire_EventHoldsAnAggregateThatItsConstructorWouldReject_ComesBackAsItWas()
    {
        var (voucher, cash) = (new Voucher("7", uses: 1), Cash.Of(5));
        voucher.Redeem(cash);

        var heard = (await DeliverAfterRestartAsync((VoucherIssued)voucher.DomainEvents.Single())).Voucher;

        var payment = Assert.IsType<Cash>(Assert.Single(heard.Payments));
        Assert.Equal("V-7", heard.Id);
        Assert.Equal(0, heard.Uses);
        Assert.Equal(cash.Receipt, payment.Receipt);
        Assert.Equal(5m, payment.Paid.Value);
        Assert.Empty(heard.DomainEvents);
    }

    [Fact]
    public async Task Fire_ConverterOnAMemberRounds_IsTrusted()
    {
        var heard = await DeliverAfterRestartAsync(new Rounded(DateTimeOffset.FromUnixTimeMilliseconds(5_250)));

        Assert.Equal(DateTimeOffset.FromUnixTimeSeconds(5), heard.At);
    }

    [Fact]
    public async Task Fire_ConverterInTheOptionsRounds_IsTrusted()
    {
        var fired = new Boxed<DateTimeOffset?[]>([DateTimeOffset.FromUnixTimeMilliseconds(5_250)]);

        var heard = await DeliverAfterRestartAsync(fired, json => json.Converters.Add(new SecondsConverter()));

        Assert.Equal([DateTimeOffset.FromUnixTimeSeconds(5)], heard.Value);
    }

    [Fact]
    public async Task Fire_MembersWithoutSettersWhoseConvertersOnlyWrite_StayAsTheTypeMakesThem()
    {
        var fired = Masked.Of(DateTimeOffset.FromUnixTimeMilliseconds(5_250));

        var heard = await DeliverAfterRestartAsync(fired, json => json.Converters.Add(new MaskConverter<TimeSpan>()));

        Assert.Equivalent(Masked.Of(DateTimeOffset.FromUnixTimeSeconds(5)), heard, strict: true);
    }

    [Fact]
    public async Task Fire_ValueThatAConverterCanOnlyWrite_IsRefusedEvenAfterOneThatCameBack()
    {
        var app = await StartAsync(WriteOnly);
        await app.CommitAsync(Masked.Of(DateTimeOffset.UnixEpoch));

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => app.CommitAsync(Masked.Of(DateTimeOffset.UnixEpoch, "1234")));

        Assert.Contains("Masked.Pin would come back changed", refusal.Message);
    }

    [Fact]
    public async Task Fire_CollectionsWithSetters_KeepTheComparersOfTheirInitializers()
    {
        var heard = await DeliverAfterRestartAsync(new Labelled { Tags = { "gift" }, Counts = { ["tea"] = 2 } });

        Assert.Same(StringComparer.OrdinalIgnoreCase, heard.Tags.Comparer);
        Assert.Equal(2, heard.Counts["TEA"]);
    }

    [Fact]
    public async Task Fire_ItemsThatTheInitializersComparerWouldMerge_AllComeBack()
    {
        var fired = new Labelled { Tags = ["a", "A"], Counts = new Dictionary<string, int> { ["b"] = 1, ["B"] = 2 } };

        var heard = await DeliverAfterRestartAsync(fired);

        Assert.Equal(fired.Tags, heard.Tags);
        Assert.Equal(fired.Counts, heard.Counts);
    }

    [Fact]
    public async Task Fire_DictionaryWithASerializerContext_ComesBackWhole()
    {
        var fired = new Tallied { Counts = new() { ["tea"] = 2 } };

        var heard = await DeliverAfterRestartAsync(fired, json => json.TypeInfoResolver = TallyContext.Default);

        Assert.Equal(fired.Id, heard.Id);
        Assert.Equal(2, heard.Counts["tea"]);
    }

    [Fact]
    public async Task Fire_ConstantsThatJsonCannotGiveBack_StayAsTheTypeMakesThem()
    {
        var heard = await DeliverAfterRestartAsync(new WithConstants());

        Assert.Equal(new Dog("Rex", "pug"), (Dog)heard.Pet);
        Assert.Equal(new Placed(1), (Placed)heard.Cause);
        Assert.Equal(5, (int)heard.Tag);
    }

    [Fact]
    public async Task Fire_AdviceOfTheRefusalsIsFollowed_IsDelivered()
    {
        var fired = new Advised(7, new Circle(2), new MemoryStream(), () => { });
        fired.Owner = fired;

        var heard = await DeliverAfterRestartAsync(fired);

        Assert.Equal(7, heard.Reveal());
        Assert.Equal(new Circle(2), (Circle)heard.Shape);
    }

    [Fact]
    public async Task Fire_PlainRecordAgain_IsNotReadBack()
    {
        var counter = new ReadCounter();
        var app = await StartAsync(o =>
        {
            o.JsonOptions.Converters.Add(counter);
            o.RunWorker = false;
        });

        await app.CommitAsync(new Tick(1), new Tick(2), new Tick(3));

        // Only the first is read: once as this version reads, and once as version 0.1 does.
        Assert.Equal(2, counter.Reads);
        Assert.Equal(3, await app.PendingAsync());
    }

    [Fact]
    public async Task Fire_PlainRecordAgain_HandsOverACopyAndStillRefusesOddValues()
    {
        var app = await StartAsync();
        await app.CommitAsync(new Listed("first", [new Animal("Tom")]));
        var second = new Listed("second", [new Animal("Tom")]);

        await app.CommitAsync(async events =>
        {
            Assert.Contains("surrogate", Assert.Throws<InvalidOperationException>(() => events.Fire(second with { Text = "\ud800" })).Message);
            Assert.Contains("JsonDerivedType", Assert.Throws<InvalidOperationException>(() => events.Fire(second with { Pets = [new Dog("Rex", "pug")] })).Message);
            await events.FireAsync(second);
            second.Pets.Clear();
        });
        await app.UntilAsync(pending: 0);

        Assert.Equal([1, 1], Script.Finished.Select(call => ((Listed)call.Payload).Pets.Count));
    }

    [Fact]
    public async Task Fire_ClassThatStandsForAnEnum_ComesBackAsTheSameInstance()
    {
        var heard = await DeliverAfterRestartAsync(new Graded(Grade.High, Grade.Of("odd")));

        Assert.Same(Grade.High, heard.Named);
        Assert.Equal("odd", heard.Other.Name);
    }

    [Fact]
    public async Task Fire_EntityWhoseEventsHaveAConcreteBase_ComesBackWithNone()
    {
        var heard = await DeliverAfterRestartAsync(new Lamp { IsOn = true });

        Assert.True(heard.IsOn);
        Assert.Empty(heard.TakeEvents());
    }

    [Fact]
    public async Task Fire_EntityWithUnmarkedDomainEventsAndUnmappedData_KeepsOnlyTheData()
    {
        var heard = await DeliverAfterRestartAsync(Venue.Book("fair"));

        Assert.Equal([new CalendarEvent("fair")], heard.Upcoming);
        Assert.Empty(heard.DomainEvents);
    }

    [Fact]
    public async Task Fire_MemberWhoseGetterThrows_IsNamed()
    {
        var app = await StartAsync(WriteOnly);

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => app.CommitAsync(new Failed()));

        Assert.Contains("its member Value cannot be written as JSON. No value.", refusal.Message);
    }

    [Fact]
    public async Task Fire_UnmappedListThatHoldsData_IsRefusedAndNotEmptied()
    {
        var app = await StartAsync(WriteOnly);

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => app.CommitAsync(new Called { Arguments = ["a"] }));

        Assert.Contains(nameof(Called.Arguments), refusal.Message);
    }

    private async Task<T> DeliverAfterRestartAsync<T>(T payload, Action<JsonSerializerOptions>? configure = null)
        where T : notnull
    {
        var writer = await StartAsync(o =>
        {
            configure?.Invoke(o.JsonOptions);
            o.RunWorker = false;
        });
        await writer.CommitAsync(payload);
        await (await StartAsync(o => configure?.Invoke(o.JsonOptions))).UntilAsync(pending: 0);
        return Assert.IsType<T>(Assert.Single(Script.Finished).Payload);
    }

    private sealed class ReadCounter : JsonConverter<long>
    {
        public int Reads { get; private set; }

        public override long Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            Reads++;
            return reader.GetInt64();
        }

        public override void Write(Utf8JsonWriter writer, long value, JsonSerializerOptions options) => writer.WriteNumberValue(value);
    }
}
