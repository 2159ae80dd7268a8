using System.Transactions;
using Phased;
using Xunit;

namespace Snippets.Testing;

public sealed record OrderPlaced(int Number);

public sealed record OrderCancelled(int Number);

public sealed class Mailbox
{
    public List<int> Confirmed { get; } = [];

    public void Confirm([ObservesAsync] OrderPlaced e) => Confirmed.Add(e.Number);
}

public static class OrderTests
{
    public static async Task ConfirmsOnlyWhatCommitted()
    {
        var services = new ServiceCollection().AddSingleton<Mailbox>();
        services.AddEvents().AddRecorder();
        await using var provider = services.BuildServiceProvider();
        var placed = provider.GetRequiredService<IEvent<OrderPlaced>>();
        var recorder = provider.GetRequiredService<EventRecorder>();

        placed.Fire(new OrderPlaced(1));
        using (new TransactionScope())
        {
            placed.Fire(new OrderPlaced(2)); // The scope is not completed, so it rolls back.
        }

        await recorder.WaitUntilIdleAsync();

        Assert.Equal(2, recorder.Fired<OrderPlaced>().Count);
        Assert.Equal([new OrderPlaced(1)], recorder.Committed<OrderPlaced>());
        Assert.Equal([1], provider.GetRequiredService<Mailbox>().Confirmed);
    }

    public static async Task CancelsAnUnpaidOrder(EventRecorder recorder)
    {
        await recorder.AdvanceAsync(TimeSpan.FromMinutes(9));
        Assert.Empty(recorder.Fired<OrderCancelled>());

        await recorder.AdvanceAsync(TimeSpan.FromMinutes(1)); // Advances add up, so the ten-minute timeout is due.
        Assert.Single(recorder.Fired<OrderCancelled>());
    }
}
