using System.Diagnostics.Metrics;

namespace Phased.Outbox.Tests;

/// <summary>Retries, dead letters and damaged rows.</summary>
public abstract class FailureContract(Store store, Access access) : OutboxTest(store, access)
{
    [Fact]
    public async Task Observer_KeepsFailing_BacksOffAndBecomesADeadLetterWhileOthersArrive()
    {
        Script.OnCall = call => call.Number == 0 ? throw new TimeoutException("no \0 carrier \ud800") : Task.CompletedTask;
        var app = await StartAsync(o => o.FirstRetryDelay = TimeSpan.FromMilliseconds(100));

        await app.CommitAsync(Enumerable.Range(0, 101).Select(n => new Placed(n)));

        await app.UntilAsync(pending: 0, dead: 1);
        var attempts = Script.Started.Where(call => call.Number == 0).ToList();
        Assert.Equal([1, 2, 3], attempts.Select(call => call.Metadata.Attempt));
        Assert.Single(attempts.DistinctBy(call => call.Metadata.Id));
        Assert.True(attempts[2].At - attempts[1].At >= TimeSpan.FromMilliseconds(190));
        Assert.Equal(Enumerable.Range(1, 100), Script.Numbers.Order());
        var dead = Assert.Single(await app.DeadAsync());
        Assert.Equal("ship", dead.Observer);
        Assert.Equal("order.placed", dead.EventName);
        Assert.Equal("""{"Number":0}""", dead.Payload);
        Assert.Equal(3, dead.Attempts);
        Assert.Contains("TimeoutException: no \uFFFD carrier", dead.Error);
        await Deadline.UntilAsync(() => Task.FromResult(!Script.Failures.IsEmpty));
        Assert.Equal(new Placed(0), Assert.Single(Script.Failures).Payload);
    }

    [Fact]
    public async Task DeadLetter_RetriedOrDiscarded_AffectsOnlyItsOwnObserver()
    {
        Script.OnCall = _ => throw new TimeoutException();
        var app = await StartAsync();
        await app.CommitAsync(new Fanned(1, []));
        await app.UntilAsync(pending: 0, dead: 2);
        var dead = (await app.DeadAsync()).OrderBy(letter => letter.Observer).ToList();
        Script.OnCall = _ => Task.CompletedTask;

        Assert.True(await app.Outbox.DiscardAsync(dead[0].Id));
        Assert.True(await app.Outbox.RetryAsync(dead[1].Id));

        await app.UntilAsync(pending: 0, dead: 0);
        Assert.Equal("Phased.Outbox.Tests.Observers.Left", dead[0].Observer);
        var delivered = Assert.Single(Script.Finished);
        Assert.Equal("Right", delivered.Observer);
        Assert.Equal(1, delivered.Metadata.Attempt);
        Assert.False(await app.Outbox.DiscardAsync(dead[0].Id));
        Assert.False(await app.Outbox.RetryAsync(dead[1].Id));
    }

    [Fact]
    public async Task ListDead_WhileEachIsDiscarded_YieldsThemAllWhole()
    {
        var large = new Fanned(0, [new string('é', 40_000)]);
        await StoreAsync(Enumerable.Range(1, 140).Select(n => new Fanned(n, [])).Append(large));
        await SqlAsync("update phased_outbox set state = 5, due_at = null");
        var app = await StartAsync(WriteOnly);

        var lengths = new List<int>();
        await foreach (var letter in app.Outbox.ListDeadAsync())
        {
            lengths.Add(letter.Payload.Length);
            Assert.True(await app.Outbox.DiscardAsync(letter.Id));
        }

        Assert.Equal(282, lengths.Count);
        Assert.Equal(2, lengths.Count(length => length > 40_000));
    }

    [Fact]
    public async Task Rows_Damaged_BecomeDeadLettersWithTheirCauseAndBlockNobody()
    {
        (string Change, string Cause)[] damages =
        [
            ("payload = '{\"Number\":'", "cannot be read"),
            ("payload = 'null'", "is null"),
            ("payload = '{\"Number\":\"many\"}'", "$.Number"),
            ("event_name = 'order.stepped'", "does not take"),
            ("headers = '[1'", "cannot be read"),
            ("headers = '{\"qualifiers\":[{\"type\":\"System.ObsoleteAttribute\",\"values\":{}}]}'", "No qualifier type known"),
            .. Store == Store.Sqlite ? [("id = 'nonsense'", "not a UUID"), ("event_id = 'nonsense'", "not a UUID")] : Array.Empty<(string, string)>(),
        ];
        await StoreAsync(Enumerable.Range(1, 50).Select(n => new Placed(n)));
        foreach (var (index, damage) in damages.Index())
        {
            await SqlAsync($"update phased_outbox set {damage.Change} where seq = {index + 1}");
        }

        var app = await StartAsync();

        await app.UntilAsync(pending: 0, dead: damages.Length);
        Assert.Equal(Enumerable.Range(damages.Length + 1, 50 - damages.Length), Script.Numbers);
        foreach (var (index, damage) in damages.Index())
        {
            Assert.Contains(damage.Cause, (string)(await SqlAsync($"select error from phased_outbox where seq = {index + 1}"))!);
        }
    }

    [Fact]
    public async Task Rows_OfAnUnknownObserverOrANewerFormat_AreLeftAloneAndReportedOnce()
    {
        await StoreAsync(new Placed(1), new Placed(2), new Placed(3));
        await SqlAsync("update phased_outbox set observer = 'of-tomorrow' where seq = 1");
        await SqlAsync("update phased_outbox set format = 3 where seq = 2");

        var app = await StartAsync(PollOften);
        await app.UntilAsync(pending: 2);
        await SqlAsync("update phased_outbox set due_at = null where seq = 1");
        await StoreAsync(new Placed(4));
        await Script.FinishedAsync(2);
        await SqlAsync("update phased_outbox set due_at = first_due_at where seq = 1");
        await StoreAsync(new Placed(5));
        await Script.FinishedAsync(3);
        await app.UntilAsync(pending: 2);

        Assert.Equal([3, 4, 5], Script.Numbers);
        Assert.Equal(2, await CountAsync("phased_outbox where lease is null and attempts = 0 and state = 0"));
        Assert.Collection(
            app.Logs.Problems.OrderBy(entry => entry.EventId.Id),
            entry => Assert.Contains("of-tomorrow", entry.Message),
            entry => Assert.Contains("format 3", entry.Message));
    }

    [Fact]
    public async Task Rows_OfAnUnknownEvent_AreLeftForAnInstanceThatKnowsItAndReportedOnce()
    {
        const string Tomorrows = "System.Diagnostics.Process, System.Diagnostics.Process";
        await StoreAsync([.. Enumerable.Range(1, 30).Select(n => new Placed(n)), new Stepped("k", 31), new Stepped("k", 32)]);
        await SqlAsync($"update phased_outbox set event_name = '{Tomorrows}' where seq <= 20 or seq = 31");

        var app = await StartAsync(PollOften);
        await app.UntilAsync(pending: 22);
        await app.IdleAsync();
        Assert.Equal(Enumerable.Range(21, 10), Script.Numbers);
        Assert.Equal(22, await CountAsync("phased_outbox where lease is null and attempts = 0 and state = 0"));
        Assert.Equal([172, 172], app.Logs.Problems.Select(entry => entry.EventId.Id));

        // As an instance that knows the event sees them.
        await SqlAsync("update phased_outbox set event_name = case when seq = 31 then 'order.stepped' else 'order.placed' end where seq <= 31");
        await app.UntilAsync(pending: 0);
        Assert.Equal([31, 32], Script.Numbers.Where(number => number > 30));
    }

    [Fact]
    public async Task Status_WithScheduledRows_CountsThemAndGivesTheFirstTime()
    {
        var app = await StartAsync();
        var due = new DateTimeOffset(2100, 1, 2, 3, 4, 5, TimeSpan.FromHours(9));
        Assert.Equal(new OutboxStatus(), await app.Outbox.GetStatusAsync());

        await app.CommitAsync(new Reminder(1, DateTimeOffset.MaxValue), new Reminder(2, due));

        Assert.Equal(new OutboxStatus { Pending = 2, OldestDueAt = due }, await app.Outbox.GetStatusAsync());
    }

    [Fact]
    public async Task Metrics_WithABacklog_ShowItsSizeAndAge()
    {
        var app = await StartAsync(WriteOnly, events => events.Services.AddMetrics());
        await app.CommitAsync(new Reminder(1, DateTimeOffset.UtcNow.AddHours(-1)), new Placed(2), new Placed(3));
        await SqlAsync("update phased_outbox set state = 5, due_at = null where seq = 3");
        var (values, meters) = (new Dictionary<string, double>(), app.Host.Services.GetRequiredService<IMeterFactory>());
        using var listener = new MeterListener();
        listener.InstrumentPublished = (instrument, _) =>
        {
            if (instrument.Meter.Scope == meters)
            {
                listener.EnableMeasurementEvents(instrument);
            }
        };
        listener.SetMeasurementEventCallback<long>((instrument, value, _, _) => values[instrument.Name] = value);
        listener.SetMeasurementEventCallback<double>((instrument, value, _, _) => values[instrument.Name] = value);
        listener.Start();

        await Deadline.UntilAsync(() =>
        {
            listener.RecordObservableInstruments();
            return Task.FromResult(values.Keys.Count(name => name.StartsWith("phased.outbox", StringComparison.Ordinal)) == 3);
        });

        Assert.Equal(2, values["phased.outbox.pending"]);
        Assert.Equal(1, values["phased.outbox.dead"]);
        Assert.InRange(values["phased.outbox.age"], 3_590, 3_700);
    }
}
