namespace Phased.Tests.Compatibility;

/// <summary>
/// Brings an outbox to hold a row in each state, and dumps it. An instance whose observers hang stands for one that
/// died: its leases are so long that it does not touch its rows again.
/// </summary>
internal sealed class OutboxRecorder(Databases databases) : IAsyncDisposable
{
    private const string IsLabel = "observer LIKE '%.Print'";

    private readonly TaskCompletionSource _dumped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly List<Instance> _instances = [];

    public static async Task RecordAsync(Fixtures fixtures, Store store)
    {
        await using var databases = await Databases.CreateAsync(fixtures, store);
        await using var recorder = new OutboxRecorder(databases);
        await recorder.FailAsync();
        await recorder.DieAfterCommitsAsync();
        await recorder.DieInCallsAsync();
        await recorder.WriteWithoutDeliveringAsync();

        fixtures.Write($"{store}", Fixtures.ShopRows, await Dump.OfAsync(databases.Shop));
        fixtures.Write($"{store}", Fixtures.LedgerRows, await Dump.OfAsync(databases.Ledger));
    }

    public async ValueTask DisposeAsync()
    {
        _dumped.SetResult();
        foreach (var instance in _instances)
        {
            await instance.DisposeAsync();
        }
    }

    /// <summary>
    /// Leaves a row that waits for its retry, a dead letter, and a row that is parked behind the dead letter.
    /// </summary>
    private async Task FailAsync()
    {
        var instance = await StartAsync(Patiently);
        await instance.CommitAsync(new RefundAsked(1), new StockMoved("jammed", 1), new StockMoved("jammed", 2));
        await databases.Shop.UntilOutboxHasAsync(2, "error IS NOT NULL");
    }

    /// <summary>
    /// Leaves two rows whose effects have committed: one is marked as done, and one has a record in the ledger's inbox.
    /// </summary>
    private async Task DieAfterCommitsAsync()
    {
        var instance = await StartAsync(Patiently);
        await instance.CommitAsync(new SeatBooked("row 1", 1));
        await databases.Shop.UntilOutboxHasAsync(1, "state = 4");
        await instance.CommitAsync(new SeatBooked("row 1", 2), new CardCharged(1));
        await Deadline.UntilAsync(async () => (await databases.Ledger.QueryAsync("SELECT id FROM phased_inbox")).Count == 1);
    }

    /// <summary>
    /// Leaves leased rows that have outlived none, one and two instances. Of the last two, one is on trial.
    /// </summary>
    private async Task DieInCallsAsync()
    {
        await TakeOverAsync(new LabelAsked(1), new LabelAsked(2));
        await databases.Shop.UntilOutboxHasAsync(2, $"{IsLabel} AND state = 0 AND lease IS NOT NULL");

        await TakeOverAsync(new LabelAsked(3));
        await databases.Shop.UntilOutboxHasAsync(2, $"{IsLabel} AND state = 1");
        await databases.Shop.UntilOutboxHasAsync(1, $"{IsLabel} AND state = 0 AND lease IS NOT NULL");

        await TakeOverAsync(new LabelAsked(4));
        for (var state = 0; state <= 3; state++)
        {
            await databases.Shop.UntilOutboxHasAsync(1, $"{IsLabel} AND state = {state} AND lease IS NOT NULL");
        }
    }

    /// <summary>Lets the labels' leases run out, and starts the instance that takes them over.</summary>
    private async Task TakeOverAsync(params object[] newLabels)
    {
        await databases.Shop.ExecuteAsync($"UPDATE phased_outbox SET due_at = first_due_at WHERE {IsLabel}");
        var instance = await StartAsync(Patiently);
        await instance.CommitAsync(newLabels);
    }

    private async Task WriteWithoutDeliveringAsync()
    {
        var writer = await StartAsync(outbox => outbox.RunWorker = false);
        await writer.CommitAsync(Samples.Plain, Samples.Large, Samples.Past, Samples.Future);
        await writer.CommitAsync(new InvoiceIssued(Samples.Invoice), new Ticked(long.MinValue), new Changed<Line>(new Line("Mug", 2)));
        await writer.CommitAsync(new OrderCancelled(1), new StockMoved("mug", 3), new StockMoved("mug", 4));
        await writer.CommitWithContextAsync(Samples.WithContext, Samples.Region, Samples.About);
    }

    private static void Patiently(OutboxOptions outbox)
    {
        outbox.PollInterval = TimeSpan.FromHours(1);
        outbox.Lease = TimeSpan.FromHours(1);
        outbox.FirstRetryDelay = TimeSpan.FromHours(1);
    }

    private async Task<Instance> StartAsync(Action<OutboxOptions> outbox)
    {
        var instance = await Instance.StartAsync(databases, Misbehave, outbox);
        _instances.Add(instance);
        return instance;
    }

    private Task Misbehave(ObservedCall call) => call.Event switch
    {
        RefundAsked or StockMoved => throw new InvalidOperationException(Samples.Failure),
        LabelAsked or EffectMade => _dumped.Task,
        _ => Task.CompletedTask,
    };
}
