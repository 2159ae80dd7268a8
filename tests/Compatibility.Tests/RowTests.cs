namespace Phased.Tests.Compatibility;

/// <summary>Today's code takes over the outbox that a release left, in that release's tables.</summary>
public sealed class RowTests
{
    /// <summary>The dead letter, the row behind it, and the row that is scheduled for the future.</summary>
    private const int RowsThatStay = 3;

    private readonly Listener _listener = new();

    [Theory, MemberData(nameof(Releases.OnEachStore), MemberType = typeof(Releases))]
    public async Task DueRows_AreDeliveredWhole(string version, Store store)
    {
        await using var databases = await RestoreAsync(version, store);
        var stored = await databases.Shop.QueryAsync("SELECT event_id FROM phased_outbox WHERE observer = 'ship'");

        await DeliverAsync(databases);

        var shipped = _listener.CallsOf("Ship");
        Assert.Equal(
            [Samples.Plain, Samples.WithContext, Samples.Large],
            _listener.EventsOf<OrderPlaced>("Ship").OrderBy(e => e.Number));
        Assert.Equal(
            stored.Select(row => Guid.Parse($"{row["event_id"]}")).Order(),
            shipped.Select(call => call.Metadata.Id).Order());
        Assert.Equal([Samples.WithContext], _listener.EventsOf<OrderPlaced>("Route"));
        Listener.AssertSampleInvoice(Assert.Single(_listener.EventsOf<InvoiceIssued>("Route")).Invoice);
        Assert.Equal([new Ticked(long.MinValue)], _listener.EventsOf<Ticked>("Tick"));
        Assert.Equal([new Changed<Line>(new Line("Mug", 2))], _listener.EventsOf<Changed<Line>>("Index"));
        Assert.Equal([new OrderCancelled(1)], _listener.EventsOf<OrderCancelled>("Cancel"));

        var withContext = _listener.Calls.ToLookup(call => call.Event.Equals(Samples.WithContext));
        Assert.All(withContext[false], call => Assert.Null(call.Tenant));
        Assert.All(withContext[true], call =>
        {
            Listener.AssertSampleContext(call);
            Assert.Contains(Samples.About, call.Metadata.Qualifiers);
            Assert.Equal(Samples.Region.Note, call.Metadata.Qualifiers.OfType<RegionAttribute>().Single().Note);
        });
    }

    [Theory, MemberData(nameof(Releases.OnEachStore), MemberType = typeof(Releases))]
    public async Task UnfinishedRows_GoOnWhereTheyStopped(string version, Store store)
    {
        await using var databases = await RestoreAsync(version, store);

        await DeliverAsync(databases);

        Assert.Equal(2, Assert.Single(_listener.CallsOf("Refund")).Metadata.Attempt);
        Assert.Equal([1, 2, 3, 4], _listener.EventsOf<LabelAsked>("Print").Select(e => e.Number).Order());

        // The first booking and the charge had their effects before the release's instance died.
        Assert.Equal([new SeatBooked("row 1", 2)], _listener.EventsOf<SeatBooked>("Book"));
        Assert.Empty(_listener.CallsOf("Post"));
    }

    [Theory, MemberData(nameof(Releases.OnEachStore), MemberType = typeof(Releases))]
    public async Task DeadLetter_HoldsItsKeyAgainstNewEvents_UntilItIsRetried(string version, Store store)
    {
        await using var databases = await RestoreAsync(version, store);
        await using var instance = await _listener.StartAsync(databases);

        await instance.CommitAsync(new StockMoved("jammed", 6), new StockMoved("mug", 5));
        await databases.Shop.UntilOutboxHasAsync(RowsThatStay + 1);

        Assert.Equal([3, 4, 5], _listener.EventsOf<StockMoved>("Count").Select(e => e.Number));
        var letter = Assert.Single(await instance.Outbox.ListDeadAsync().ToListAsync());
        Assert.Equal("Phased.Tests.Compatibility.Observers.Count", letter.Observer);
        Assert.Equal("Phased.Tests.Compatibility.StockMoved", letter.EventName);
        Assert.Equal("""{"OrderKey":"jammed","Number":1}""", letter.Payload);
        Assert.Equal(1, letter.Attempts);
        Assert.Contains(Samples.Failure, letter.Error);
        Assert.InRange(letter.FailedAt, DateTimeOffset.UtcNow.AddHours(-25), DateTimeOffset.UtcNow.AddHours(-23));

        Assert.True(await instance.Outbox.RetryAsync(letter.Id));
        await databases.Shop.UntilOutboxHasAsync(1);

        Assert.Equal([3, 4, 5, 1, 2, 6], _listener.EventsOf<StockMoved>("Count").Select(e => e.Number));
    }

    [Theory, MemberData(nameof(Releases.OnEachStore), MemberType = typeof(Releases))]
    public async Task ScheduledRow_WaitsForItsTime(string version, Store store)
    {
        await using var databases = await RestoreAsync(version, store);

        await DeliverAsync(databases);
        Assert.Equal([Samples.Past], _listener.EventsOf<PaymentOverdue>("Remind"));

        await databases.Shop.ExecuteAsync("UPDATE phased_outbox SET first_due_at = 0, due_at = 0 WHERE observer LIKE '%.Remind'");
        await using var later = await _listener.StartAsync(databases);
        await databases.Shop.UntilOutboxHasAsync(RowsThatStay - 1);
        Assert.Equal([Samples.Past, Samples.Future], _listener.EventsOf<PaymentOverdue>("Remind"));
    }

    private static async Task<Databases> RestoreAsync(string version, Store store)
    {
        var fixtures = Releases.FixturesOf(version);
        var databases = await Databases.CreateAsync(fixtures, store);
        await databases.Shop.RestoreAsync(fixtures, Fixtures.ShopRows);
        await databases.Ledger.RestoreAsync(fixtures, Fixtures.LedgerRows);
        return databases;
    }

    private async Task DeliverAsync(Databases databases)
    {
        await using var instance = await _listener.StartAsync(databases);
        await databases.Shop.UntilOutboxHasAsync(RowsThatStay);
    }
}
