using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using Phased.Outbox;
using Phased.Tests.Support;
using static System.TimeSpan;
using static Phased.Testing.Tests.Timetable;

namespace Phased.Testing.Tests;

public sealed class AdvanceTests
{
    public static TheoryData<Store> Stores { get; } = new(Enum.GetValues<Store>());

    [Theory, MemberData(nameof(Stores))]
    public async Task Advances_AddUp(Store store)
    {
        await using var app = await StartAsync(store);
        await app.FireAsync(new Alarm("timeout", app.In(FromMinutes(10))));

        await app.AdvanceAsync(FromMinutes(5));
        await app.AdvanceAsync(FromMinutes(4));
        Assert.Empty(app.Heard);

        await app.AdvanceAsync(FromMinutes(1));
        Assert.Equal(["timeout"], app.Heard);
    }

    [Theory, MemberData(nameof(Stores))]
    public async Task Events_ComeInTheOrderOfTheirTimes_AcrossObserversAndTenants(Store store)
    {
        await using var app = await StartAsync(store, tenants: 2);
        var start = app.In(FromHours(1));
        foreach (var number in (int[])[5, 2, 7, 0, 3, 6, 1, 4])
        {
            var dueAt = start.AddMilliseconds(number);
            await app.FireAsync(number % 2 == 0 ? new Alarm($"{number}", dueAt) : new Bell($"{number}", dueAt), tenant: number / 2 % 2);
        }

        await app.AdvanceAsync(FromHours(2));

        Assert.Equal(["0", "1", "2", "3", "4", "5", "6", "7"], app.Heard);
    }

    [Fact]
    public async Task AnObserverCancelsALaterEvent_ItDoesNotCome()
    {
        await using var app = await StartAsync();
        var dueAt = app.In(FromMinutes(10));
        await app.FireAsync(new Alarm("timeout", dueAt.AddMilliseconds(1)));
        await app.FireAsync(new Bell("paid", dueAt, Cancels: "timeout"));

        await app.AdvanceAsync(FromHours(1));

        Assert.Equal(["paid"], app.Heard);
    }

    [Fact]
    public async Task AnObserverReplacesALaterEvent_OnlyTheRestOfTheSpanCountsForTheNewOne()
    {
        await using var app = await StartAsync();
        await app.FireAsync(new Alarm("timeout", app.In(FromMinutes(10))));
        await app.FireAsync(new Bell("snooze", app.In(FromMinutes(5)), Sets: "timeout", After: FromMinutes(20)));

        await app.AdvanceAsync(FromMinutes(15));
        await app.AdvanceAsync(FromMinutes(9));
        Assert.Equal(["snooze"], app.Heard);

        await app.AdvanceAsync(FromMinutes(1));
        Assert.Equal(["snooze", "timeout"], app.Heard);
    }

    [Fact]
    public async Task AnObserverSchedulesWithinTheSpan_ItTakesItsPlaceAmongTheOthers()
    {
        await using var app = await StartAsync();
        await app.FireAsync(new Alarm("at 9", app.In(FromMinutes(9))));
        await app.FireAsync(new Alarm("at 7", app.In(FromMinutes(7))));
        await app.FireAsync(new Bell("at 5", app.In(FromMinutes(5)), Sets: "at 8", After: FromMinutes(3)));

        await app.AdvanceAsync(FromMinutes(10));

        Assert.Equal(["at 5", "at 7", "at 8", "at 9"], app.Heard);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task AnEndlessSchedule_RunsAsOftenAsTheSpanHolds(bool hasFakeClock)
    {
        await using var app = await StartAsync(clock: hasFakeClock ? new FakeTimeProvider(DateTimeOffset.UtcNow) : null);
        await app.FireAsync(new Tick(app.In(FromHours(1)), Period: FromHours(1)));

        await app.AdvanceAsync(FromDays(1));

        Assert.Equal(24, app.Heard.Count);
    }

    [Fact]
    public async Task AChainThatIsAlwaysDue_IsRefused()
    {
        await using var app = await StartAsync(Store.Postgres);
        await app.FireAsync(new Alarm("start", app.In(FromHours(1)), StartsEcho: true));

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => app.AdvanceAsync(FromHours(1)));

        Assert.Contains("Echo, after a chain of 2000 events", error.Message);
    }

    [Fact]
    public async Task Retries_RunWithinTheSpanOnly_AndTheLastFailureIsThrown()
    {
        await using var app = await StartAsync(retryDelay: FromMinutes(10));
        await app.FireAsync(new Flaky(app.In(FromMinutes(1)), Failures: int.MaxValue));
        await app.FireAsync(new Alarm("at 15", app.In(FromMinutes(15))));

        await app.AdvanceAsync(FromMinutes(25));
        Assert.Equal(["attempt 1", "attempt 2", "at 15", "attempt 3"], app.Heard);

        await app.FireAsync(new Alarm("after the last", app.In(FromHours(20))));
        await Assert.ThrowsAsync<IOException>(() => app.AdvanceAsync(FromDays(1)));
        Assert.Equal([$"attempt {Attempts}", "after the last"], app.Heard.TakeLast(2));
    }

    /// <summary>Waiting for each of the retries would take longer than the deadline.</summary>
    [Theory, InlineData(0), InlineData(4)]
    public async Task RetriesThatAreSecondsAway_AreSkippedToo_AndComeBeforeLaterEvents(int seconds)
    {
        await using var app = await StartAsync(retryDelay: FromSeconds(seconds));
        await app.FireAsync(new Flaky(app.In(FromMinutes(1)), Failures: Attempts - 1));
        await app.FireAsync(new Alarm("later", app.In(FromMinutes(9))));

        await app.AdvanceAsync(FromMinutes(10));

        Assert.Equal([.. Enumerable.Range(1, Attempts).Select(attempt => $"attempt {attempt}"), "later"], app.Heard);
    }

    [Fact]
    public async Task ARowThatNobodyHereRuns_HoldsNothingUp()
    {
        await using var app = await StartAsync();
        await app.FireAsync(new Alarm("orphan", app.In(FromMinutes(1))));
        await app.ExecuteAsync("UPDATE phased_outbox SET observer = 'Gone'");
        await app.FireAsync(new Alarm("kept", app.In(FromMinutes(2))));

        await app.AdvanceAsync(MaxValue);

        Assert.Equal(["kept"], app.Heard);
    }

    [Fact]
    public async Task AdvancesAtTheSameTime_AddUp()
    {
        await using var app = await StartAsync();
        await app.FireAsync(new Tick(app.In(FromHours(1)), Period: FromHours(1)));

        await Task.WhenAll(app.AdvanceAsync(FromMinutes(90)), app.AdvanceAsync(FromMinutes(90)));

        Assert.Equal(3, app.Heard.Count);
    }

    [Fact]
    public async Task ARowBeyondTheSpan_IsStillScheduled_ForAnEarlierTime()
    {
        await using var app = await StartAsync();
        var dueAt = DateTimeOffset.FromUnixTimeSeconds(app.In(FromDays(30)).ToUnixTimeSeconds());
        await app.FireAsync(new Alarm("far", dueAt));

        await app.AdvanceAsync(FromDays(10));

        var deliveries = app.Services.GetRequiredService<IDeliveries>();
        var delivery = Assert.Single(await deliveries.FindAsync(new(), TestContext.Current.CancellationToken).ToListAsync(TestContext.Current.CancellationToken));
        Assert.Equal(DeliveryState.Scheduled, delivery.State);
        Assert.Equal(dueAt.AddDays(-10), delivery.DueAt);
    }
}
