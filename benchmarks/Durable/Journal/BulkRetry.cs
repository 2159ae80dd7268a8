using Benchmarks.Durable.Workloads;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased.Outbox;

namespace Benchmarks.Durable.Journal;

/// <summary>Retries all dead letters with one call.</summary>
internal sealed class BulkRetry(History history, int count)
{
    private string Name => $"{count:N0} dead letters";

    public static async Task CompareAsync(string server, int count)
    {
        await using var history = await History.CreateAsync(server);
        BulkRetry[] sizes = [new(history, count), new(history, count / 10)];
        var variants = Array.ConvertAll(sizes, size => new Variant(size.Name, size.SampleAsync));
        await Comparison.PrintAsync("RetryAsync, while nothing delivers", variants, warmUpRounds: 1, rounds: 3);

        // The collections would slow the samples above. The first pass leaves what is loaded only once.
        await sizes[^1].WatchHeapAsync();
        Console.WriteLine("\n| RetryAsync, until all are delivered | live heap before, MB | at its peak |\n|---|--:|--:|");
        foreach (var size in sizes)
        {
            var (before, peak) = await size.WatchHeapAsync();
            Console.WriteLine($"| {size.Name} | {before / 1e6:N1} | {peak / 1e6:N1} |");
        }
    }

    private static long LiveHeap()
    {
        GC.Collect();
        return GC.GetGCMemoryInfo(GCKind.FullBlocking).PromotedBytes;
    }

    private async Task<Measurement> SampleAsync()
    {
        await FillAsync();
        using var host = await history.StartHostAsync(options => options.RunWorker = false);
        var measurement = await Measurement.OfAsync(count, () => RetryAsync(host));
        await host.StopAsync();
        await history.ExpectAsync(count, "phased.phased_outbox where state = 0 and due_at is not null");
        return measurement;
    }

    private async Task<(long Before, long Peak)> WatchHeapAsync()
    {
        await FillAsync();
        using var host = await history.StartHostAsync();
        var (before, peak) = (LiveHeap(), 0L);
        var work = Task.Run(async () =>
        {
            await RetryAsync(host);
            await history.WaitWhileAsync("select exists (select from phased.phased_outbox)");
        });
        while (await Task.WhenAny(work, Task.Delay(50)) != work)
        {
            peak = Math.Max(peak, LiveHeap());
        }

        await work;
        await host.StopAsync();
        await history.ExpectAsync(count, "phased.phased_journal where state = 6");
        return (before, peak);
    }

    private async Task FillAsync()
    {
        await history.Database.ExecuteAsync("truncate phased.phased_outbox, phased.phased_journal");
        await history.AddDeadLettersAsync(count);
        await history.SettleAsync();
    }

    private async Task RetryAsync(IHost host)
    {
        var retried = await host.Services.GetRequiredService<IDeliveries>().RetryAsync(new() { State = DeliveryState.Dead });
        if (retried != count)
        {
            throw new InvalidOperationException($"{retried} of {count} dead letters were retried.");
        }
    }
}
