namespace Phased.Outbox.Tests;

/// <summary>Finding the deliveries that are still in the outbox.</summary>
public abstract class SearchContract(Store store, Access access, Journal journal) : OutboxTest(store, access, journal)
{
    private static readonly DateTimeOffset Later = DateTimeOffset.UtcNow.AddDays(30);

    [Fact]
    public async Task Subject_WithADeliveryInEachState_ShowsThemAllInTheOrderOfTheFires()
    {
        Script.OnCall = call => call.Payload is Stepped ? throw new FormatException("No such parcel.") : call.Payload is Placed ? throw new TimeoutException() : Gate.Task;
        var app = await StartAsync(o => o.FirstRetryDelay = TimeSpan.FromMinutes(30));
        await app.CommitAsync(new Stepped("42", 1), new Stepped("42", 2), new Overdue("42", 3, Later), new Tracked(4, "42"), new Placed(5));
        await app.UntilAsync(DeliveryState.Retrying, 2);
        await Script.StartedAsync(3);

        var story = await app.FindAsync(new() { Subject = "42" });

        Assert.Equal([DeliveryState.Retrying, DeliveryState.Blocked, DeliveryState.Scheduled, DeliveryState.Running], story.Select(d => d.State));
        Assert.Equal([1, 0, 0, 0], story.Select(d => d.Attempts));
        Assert.Contains("No such parcel.", story[0].Error);
        Assert.InRange(story[0].DueAt!.Value - story[0].FailedAt!.Value, TimeSpan.FromMinutes(10), TimeSpan.FromHours(1));
        Assert.Equal(Later.ToUnixTimeSeconds(), story[2].DueAt!.Value.ToUnixTimeSeconds(), tolerance: 1.0);
        Assert.Equal(Script.Started.Single(call => call.Number == 4).Metadata.Id, story[3].EventId);

        Assert.Equal(1, await app.Deliveries.RetryAsync(new() { Subject = "42", State = DeliveryState.Retrying }));
        await app.UntilAsync(DeliveryState.Dead, 1);
        var page = (await app.Browser.ReadPageAsync(new() { Observer = "step" }, DeliveryQuestions.Patience)).Value.Items;
        Assert.Equal([(DeliveryState.Dead, 1, null), (DeliveryState.Blocked, 0, story[0].Id)], page.Select(d => (d.Delivery.State, d.HoldsUp, d.WaitsFor)));
        Assert.Equal(2, page[0].Delivery.Attempts);
    }

    [Fact]
    public async Task State_OfRowsThatNoCallHasBegun_IsDueOrBlocked()
    {
        await StoreAsync(new Stepped("k", 1));
        var writer = await StartAsync(WriteOnly);
        await writer.CommitAsync(new Stepped("k", 2), new Placed(3), new Placed(4));
        var (due, blocked) = (await writer.NumbersAsync(new() { State = DeliveryState.Due }), await writer.NumbersAsync(new() { State = DeliveryState.Blocked }));
        Script.OnCall = _ => Gate.Task;

        var app = await StartAsync();
        await Script.StartedAsync(2);

        Assert.Equal([1, 3, 4], due);
        Assert.Equal([2], blocked);
        Assert.Equal([1, 3], await app.NumbersAsync(new() { State = DeliveryState.Running }));
        Assert.Equal([4], await app.NumbersAsync(new() { State = DeliveryState.Due }));
    }

    [Fact]
    public async Task Pages_InEitherDirection_HaveEachDeliveryOnceInTheOrderOfTheFires()
    {
        var app = await StartAsync(WriteOnly);
        await app.CommitAsync(Enumerable.Range(0, 1_300).Select(n => new Tracked(n, n % 600 == 0 ? "rare" : null, n % 640 == 1 ? "needle" : "hay")));
        async Task<List<int>> PageThroughAsync(DeliveryQuery query)
        {
            var numbers = new List<int>();
            for (Guid? after = null; await app.FindAsync(query with { After = after }) is [.., var last] page; after = last.Id)
            {
                numbers.AddRange(page.Select(delivery => delivery.Number));
            }

            return numbers;
        }

        Assert.Equal(Enumerable.Range(0, 1_300), await PageThroughAsync(new() { Limit = 500, State = DeliveryState.Due }));
        Assert.Equal(Enumerable.Range(0, 1_300).Reverse(), await PageThroughAsync(new() { Limit = 300, NewestFirst = true }));
        Assert.Equal([1281, 641, 1], await PageThroughAsync(new() { Limit = 1, Text = "needle", NewestFirst = true }));
        Assert.Equal([0, 600, 1200], await PageThroughAsync(new() { Limit = 2, Subject = "rare" }));
        Assert.Equal(7, await app.Deliveries.CountAsync(new() { Limit = 7 }));
    }

    [Fact]
    public async Task Text_AsAPersonTypesIt_IsFoundInValuesAndStaysText()
    {
        string[] notes = ["Müller & Söhne", "a+b@example.org", "100% \"wool\"", "it's_mine\\", "日本語", new string('x', 20_000) + "Tail", "1000 wool", "itsamine"];
        var app = await StartAsync(WriteOnly);
        await app.CommitAsync(notes.Select((note, index) => new Tracked(index, Note: note)).Append(new Tracked(987654)));
        (string Text, int[] Numbers)[] cases =
        [
            ("MÜLLER & s", [0]), ("a+b@", [1]), ("0% \"w", [2]), ("%", [2]), ("'s_", [3]), ("_", [3]), ("\\", [3]), ("本", [4]), ("xtail", [5]),
            ("8765", [987654]), ("Note", []), ("u00FC", []), ("' or 1=1 --", []), ("\0", []),
        ];

        foreach (var (text, numbers) in cases)
        {
            Assert.Equal($"{text}: {string.Join(',', numbers)}", $"{text}: {string.Join(',', await app.NumbersAsync(new() { Text = text }))}");
        }
    }

    [Fact]
    public async Task Subject_OfAnyText_IsFoundExactly()
    {
        var longest = new string('s', 3_000);
        string[] subjects = ["a", "A", "a ", "ü", "%00fc", "'; --", "\0", "😀", longest + 1, longest + 2];
        var app = await StartAsync(WriteOnly);
        await app.CommitAsync(subjects.Select((subject, index) => new Tracked(index, subject)).Append(new Tracked(99)));

        foreach (var (index, subject) in subjects.Index())
        {
            Assert.Equal([index], await app.NumbersAsync(new() { Subject = subject }));
        }

        Assert.Equal(subjects.Append(null), (await app.FindAsync()).Select(delivery => delivery.Subject));
    }

    [Fact]
    public async Task Filters_ByNameTimeTenantAndId_NarrowTheList()
    {
        var app = await StartAsync(WriteOnly, events => CarryTenant(events));
        await app.CommitAsync(events => App.FireAsync(events, new Tracked(1), new Fanned(2, [])), "acme");
        var all = await app.FindAsync();
        await Deadline.UntilAsync(() => Task.FromResult(DateTimeOffset.UtcNow > all[^1].FiredAt.AddMilliseconds(2)));
        var between = DateTimeOffset.UtcNow;
        await app.CommitAsync(events => App.FireAsync(events, new Tracked(3)), "other");
        await SqlAsync("update phased_outbox set observer = 'trace', event_name = 'order.traced' where seq = 1");

        Assert.Equal([1, 3], await app.NumbersAsync(new() { Observer = "track" }));
        Assert.Equal([1, 3], await app.NumbersAsync(new() { Observer = "Tracking.Track" }));
        Assert.Equal([1, 3], await app.NumbersAsync(new() { EventName = "order.tracked" }));
        Assert.Equal([2, 2], await app.NumbersAsync(new() { EventName = nameof(Fanned) }));
        Assert.Equal([2, 2], await app.NumbersAsync(new() { EventId = all[1].EventId }));
        Assert.Equal([2], await app.NumbersAsync(new() { Id = all[2].Id }));
        Assert.Equal([3], await app.NumbersAsync(new() { From = between }));
        Assert.Equal([1, 2, 2], await app.NumbersAsync(new() { From = DateTimeOffset.MinValue, To = all[^1].FiredAt }));
        Assert.Equal([1, 2, 2], await app.NumbersAsync(new() { Tenant = "acme", To = DateTimeOffset.MaxValue }));
        Assert.Equal([3], await app.NumbersAsync(new() { Tenant = "tenant=other" }));
        Assert.Equal([1, 2, 2, 3], await app.NumbersAsync(new() { Outbox = Access == Access.EfCore ? nameof(ShopDb) : $"{Dialect}" }));
        Assert.Empty(await app.NumbersAsync(new() { Observer = "\0" }));
        Assert.Equal("acme", all[0].Carried["tenant"]);
    }

    [Fact]
    public async Task Overview_FromAnotherInstance_ShowsASlowCallAnOldBacklogAndTheCausesOfDeadLetters()
    {
        Script.OnCall = call => call.Payload is Placed ? Gate.Task
            : throw (call.Number < 4 ? new FormatException($"Order {Guid.NewGuid()} of a{call.Number}@b.org is bad.") : new TimeoutException($"Status {500 + call.Number}"));
        var worker = await StartAsync(o => o.Lease = TimeSpan.FromMilliseconds(400));
        await worker.CommitAsync([new Placed(0), .. Enumerable.Range(1, 5).Select(n => new Tracked(n)), new Overdue("k", 6, Later)]);
        await worker.UntilAsync(DeliveryState.Dead, 5);
        await SqlAsync("update phased_outbox set first_due_at = 5000 where observer = 'ship'");
        var app = await StartAsync(WriteOnly);
        async Task<OutboxOverview> ReadAsync() => (await app.Browser.ReadOverviewAsync(DeliveryQuestions.Patience)).Value;

        await Deadline.UntilAsync(async () => (await ReadAsync()).Observers.Any(observer => observer.SlowSince is not null));

        var overview = await ReadAsync();
        Assert.Equal(["expire Scheduled 1", "ship Running 1", "track Dead 5"], overview.Observers.SelectMany(o => o.Counts, (o, c) => $"{o.Observer} {c.Key} {c.Value}"));
        Assert.Equal([null, DateTimeOffset.FromUnixTimeSeconds(5), null], overview.Observers.Select(observer => observer.OldestDueAt));
        Assert.InRange(overview.Observers[1].SlowSince!.Value, DateTimeOffset.UtcNow.AddMinutes(-5), DateTimeOffset.UtcNow);
        Assert.Equal([1, 1], new[] { overview.History[0].Backlog, overview.History[^1].Backlog });
        Assert.Equal(5, overview.History.Sum(point => point.Failures));
        var groups = (await app.Browser.GroupDeadAsync(new(), DeliveryQuestions.Patience)).Value;
        Assert.Equal(
            ["3 System.FormatException: Order # of # is bad.", "1 System.TimeoutException: Status 504", "1 System.TimeoutException: Status 505"],
            groups.Select(group => $"{group.Count} {group.Cause}"));
        Assert.Equal([1, 2, 3], await app.NumbersAsync(new() { Cause = groups[0].Cause }));
    }

    [Fact]
    public async Task Story_OfASubject_HasTheEventsThatItsEventsCaused()
    {
        Script.OnCall = async call =>
        {
            if (call.Number < 3)
            {
                await call.Scope.GetRequiredService<IEvent<Tracked>>().Standalone().FireAsync(new Tracked(call.Number + 1, call.Number == 1 ? "invoice" : null));
            }

            throw new FormatException();
        };
        var app = await StartAsync();
        await app.CommitAsync(new Tracked(1, "order"), new Tracked(9, "another"));
        await app.UntilAsync(DeliveryState.Dead, 4);

        var story = (await app.Browser.ReadStoryAsync(new() { Subject = "order" }, most: 10, DeliveryQuestions.Patience)).Value.Select(d => d.Delivery).ToList();

        Assert.Equal([1, 2, 3], story.Select(delivery => delivery.Number));
        Assert.Equal([null, story[0].EventId, story[1].EventId], story.Select(delivery => delivery.CausedBy));
    }
}
