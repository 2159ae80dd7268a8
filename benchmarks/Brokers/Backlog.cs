namespace Benchmarks.Brokers;

/// <summary>What a subscriber holds in memory while it works off a backlog that the broker has kept.</summary>
internal static class Backlog
{
    public static async Task PrintAsync(Stage stage, PhasedServices services, int[] sizes)
    {
        Console.WriteLine("\n| A backlog at the broker | peak of the live heap, MB | peak of the working set, MB |\n|---|--:|--:|");
        foreach (var size in sizes)
        {
            var expected = stage.Commits + size;
            await services.WhileWarehouseIsStoppedAsync(() => stage.SendAsync(size, services.StreamAsync));
            var (heap, workingSet) = (0L, 0L);
            while (stage.Commits < expected)
            {
                GC.Collect();
                heap = Math.Max(heap, GC.GetGCMemoryInfo(GCKind.FullBlocking).PromotedBytes);
                workingSet = Math.Max(workingSet, Environment.WorkingSet);
                await Task.Delay(200);
            }

            Console.WriteLine($"| {size:N0} messages | {heap / 1e6:N1} | {workingSet / 1e6:N0} |");
        }
    }
}
