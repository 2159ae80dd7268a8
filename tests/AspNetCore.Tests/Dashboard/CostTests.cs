using Microsoft.Extensions.Time.Testing;
using Phased.Extensibility;

namespace Phased.Tests.Dashboard;

/// <summary>The dashboard leaves fires on their quick routes, and still counts them all.</summary>
/// <remarks>A listener of another test would hear the whole process, so nothing runs beside these.</remarks>
[Collection(nameof(CostTests)), CollectionDefinition(nameof(CostTests), DisableParallelization = true)]
public sealed class CostTests
{
    private const int Rounds = 20;
    private const int Fires = 5000;

    [Fact]
    public Task Fire_InlineObserver_AllocatesNothing() => AssertNoAllocationAsync(new Tapped());

    [Fact]
    public Task Fire_StructEvent_AllocatesNothing() => AssertNoAllocationAsync(new Swiped(1, 2));

    /// <summary>It is standalone, because looking for a context's transaction allocates, with or without the dashboard.</summary>
    [Fact]
    public Task Fire_BackgroundObserver_AllocatesNothing() => AssertNoAllocationAsync(new Scanned(), events => events.Standalone());

    [Fact]
    public async Task Rate_OfABurstThatNoPageSaw_EndsAfterAMinute()
    {
        var clock = new FakeTimeProvider();
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, services => services.AddSingleton<TimeProvider>(clock), runWorker: false);
        Fire(site.Get<IEvent<Tapped>>(), new Tapped());

        clock.Advance(TimeSpan.FromSeconds(60));

        Assert.Equal(["5,000", "0"], (await site.OpenAsync("/events?q=Tapped")).Event("Tapped").Texts(".rate b"));
    }

    private static async Task AssertNoAllocationAsync<T>(T payload, Func<IEvent<T>, IEvent<T>>? select = null)
        where T : notnull
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, runWorker: false);
        var events = site.Get<IEvent<T>>();
        var source = select?.Invoke(events) ?? events;
        var name = typeof(T).Name;
        var bytes = new List<long>();

        for (var round = 0; round < Rounds; round++)
        {
            var before = GC.GetAllocatedBytesForCurrentThread();
            Fire(source, payload);
            bytes.Add(GC.GetAllocatedBytesForCurrentThread() - before);
            await site.Get<IBackgroundQueues>().WaitUntilIdleAsync(default).WithDeadline();
        }

        // In some rounds a queue's buffer grows, or the pool starts a thread. What a fire or a sample allocated would show in all.
        Assert.Contains(0, bytes);
        var card = (await site.OpenAsync($"/events?q={name}")).Event(name);
        Assert.Equal("100,000", card.Texts(".rate b")[0]);
        Assert.StartsWith("100,000 calls", card.TextOf(".usage"), StringComparison.Ordinal);
    }

    private static void Fire<T>(IEvent<T> source, T payload)
        where T : notnull
    {
        for (var i = 0; i < Fires; i += 2)
        {
            source.Fire(payload);
            source.FireAsync(payload).AsTask().GetAwaiter().GetResult();
        }
    }

    public sealed record Tapped;

    public readonly record struct Swiped(long From, long To);

    public sealed record Scanned;

    public static class Turnstile
    {
        public static void Open([Observes] Tapped e)
        {
        }

        public static void Open([Observes] Swiped e)
        {
        }

        public static void Note([ObservesAsync] Scanned e)
        {
        }
    }
}
