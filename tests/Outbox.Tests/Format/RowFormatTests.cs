using System.Collections.ObjectModel;
using System.Text.Json;
using System.Text.Json.Serialization;
using Phased.Outbox.Tests.Domain;

namespace Phased.Outbox.Tests;

public sealed class SqliteRowFormatTests() : RowFormatTests(Store.Sqlite);

public sealed class PostgresRowFormatTests() : RowFormatTests(Store.Postgres);

/// <summary>Version 0.1 reads with the serializer alone, and leaves rows of format 2 alone.</summary>
public abstract class RowFormatTests(Store store) : OutboxTest(store, journal: Journal.On)
{
    [Fact]
    public async Task Fire_HasFormat2OnlyIfTheSerializerAloneWouldLoseSomething()
    {
        (object Payload, int Format)[] samples =
        [
            (new Placed(1), 1),
            (new WithConstants(), 1),
            (new Rounded(DateTimeOffset.FromUnixTimeMilliseconds(5_250)), 1),
            (new Labelled { Tags = { "gift" } }, 1),
            (new Doubled(2), 1),
            (new Tipped(1), 1),
            (new Tipped(1).With(5), 2),
            (new Tipped(1), 1),
            (new Boxed<Amount?>(null), 1),
            (new Boxed<Amount?>(Amount.Euros(1)), 2),
            (new Boxed<Payment[]>([Cash.Of(1)]), 2),
            (new Boxed<ReadOnlyCollection<int>>(new([1])), 2),
            (new WithGetter(), 2),
            (new WithHiddenList().Add("a"), 2),
            (Priced.Create(1, "gift"), 2),
            (Masked.Of(DateTimeOffset.UnixEpoch), 2),
            (new Graded(Grade.High, Grade.High), 2),
            (new Lamp { IsOn = true }, 2),
            (new Wrapped(Amount.Euros(1)), 2),
        ];
        var app = await StartAsync(WriteOnly);

        // A second fire of a plain type is not read back.
        foreach (var (payload, format) in samples.Concat(samples))
        {
            await app.CommitAsync(payload);

            var stored = await SqlAsync("select format from phased_outbox order by seq desc limit 1");
            Assert.Equal($"{payload.GetType()}: {format}", $"{payload.GetType()}: {stored}");
        }
    }

    [Fact]
    public async Task Commit_MoreRowsOfFormat2ThanTheObserverHasRoomFor_DeliversEachOnceWithoutAPoll()
    {
        var app = await StartAsync();
        await app.IdleAsync();

        await app.CommitAsync(Enumerable.Range(1, 30).Select(number => new Tipped(number).With(5)));
        await app.UntilAsync(pending: 0);

        Assert.Equal(Enumerable.Range(1, 30), (await app.BookingsAsync()).Order());
        Assert.All(Script.Finished, call => Assert.Equal(5, ((Tipped)call.Payload).Tip));
    }

    [Fact]
    public async Task Start_LongBacklogOfFormat1_DoesNotHoldUpFormat2ToItsEnd()
    {
        await StoreAsync([new Tipped(0).With(5), .. Enumerable.Range(1, 40).Select(number => new Paid(number))]);
        Script.OnCall = _ => Gate.Task;
        await StartAsync();
        await Script.StartedAsync(1);

        Gate.SetResult();
        await Script.FinishedAsync(41);

        Assert.InRange(Array.IndexOf(Script.Numbers, 0), 0, 20);
    }

    [Fact]
    public async Task Deliver_KeyWithRowsOfBothFormats_KeepsItsOrderThroughARetryAndAReplay()
    {
        int[] numbers = [.. Enumerable.Range(1, 12)];
        var events = numbers.Select(number => new TippedInTurn("key", number).With(number % 2)).ToList();
        Script.OnCall = call => call is { Number: 3, Metadata.Attempt: 1 } ? throw new IOException("Busy") : Task.CompletedTask;
        await StoreAsync(events[..6]);
        Assert.Equal(3, await CountAsync("phased_outbox where format = 2"));

        var app = await StartAsync();
        await app.CommitAsync(events[6..]);
        await app.UntilAsync(pending: 0);
        Assert.Equal(numbers, await app.BookingsAsync());

        var deliveries = app.Host.Services.GetRequiredService<IDeliveries>();
        var observer = (await deliveries.FindAsync(new DeliveryQuery()).FirstAsync()).Observer;
        await deliveries.ReplayAsync(new DeliveryQuery { Observer = observer });
        await app.UntilAsync(pending: 0);

        Assert.Equal(numbers.Concat(numbers), await app.BookingsAsync());
        Assert.Equal(12, await CountAsync("phased_journal where format = 2"));
        Assert.All(Script.Finished, call => Assert.Equal(call.Number % 2, ((TippedInTurn)call.Payload).Tip));
    }
}

public sealed record Tipped(int Number) : Paid(Number)
{
    public int Tip { get; private set; }

    public Tipped With(int tip) => this with { Tip = tip };
}

public sealed record TippedInTurn(string OrderKey, int Number) : PaidInTurn(OrderKey, Number)
{
    public int Tip { get; private set; }

    public TippedInTurn With(int tip) => this with { Tip = tip };
}

public sealed record Doubled(int Number) : ISample
{
    public int Twice { get; } = 2 * Number;

    public Guid DiffersEachTime => Number > 0 ? Guid.NewGuid() : Guid.Empty;
}

public sealed record Wrapped([property: JsonConverter(typeof(PassingConverter))] Amount Amount) : ISample;

public sealed class PassingConverter : JsonConverter<Amount>
{
    public override Amount? Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        JsonSerializer.Deserialize<Amount>(ref reader, options);

    public override void Write(Utf8JsonWriter writer, Amount value, JsonSerializerOptions options) =>
        JsonSerializer.Serialize(writer, value, options);
}
