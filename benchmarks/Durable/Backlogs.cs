using System.Diagnostics;
using Benchmarks.Durable.Contestants;
using Phased;

namespace Benchmarks.Durable;

public sealed record Backlogged(string? OrderKey = null);

/// <summary>How fast one instance drains rows that were stored while it was down, with and without others in their way.</summary>
internal static class Backlogs
{
    private const int Small = 100_000;

    private static int _left;
    private static TaskCompletionSource _drained = new();

    public static void Drain([ObservesAsync(Durable = true, Name = "drain")] Backlogged e)
    {
        if (e.OrderKey is null && Interlocked.Decrement(ref _left) == 0)
        {
            _drained.SetResult();
        }
    }

    /// <summary>Compares a backlog of this size with one of 100,000.</summary>
    public static Task CompareSizesAsync(string server, int large) => PrintAsync(server, [($"{large:N0} rows", large, null)]);

    public static Task CompareObstaclesAsync(string server) => PrintAsync(server,
    [
        ("behind 100,000 dead letters", Small, Rows(Small, state: "5", dueAt: "null")),
        ("behind 100,000 far-future rows", Small, Rows(Small, dueAt: "9000000000000")),
        ("behind a blocked key of 100,000", Small, Rows(Small, state: "case n when 1 then 5 else 0 end", dueAt: "null", key: "1")),
        ("beside a hot key of 100,000", Small, Rows(Small, dueAt: "case n when 1 then 0 end", key: "1")),
    ]);

    private static async Task PrintAsync(string server, (string Name, int Count, string? Obstacle)[] cases)
    {
        await MeasureAsync(server, Small, obstacle: null);
        var usual = await MeasureAsync(server, Small, obstacle: null);
        Console.WriteLine("| Backlog | rows/s | x 100,000 rows | peak heap, MB |\n|---|--:|--:|--:|");
        Console.WriteLine($"| {Small:N0} rows | {usual.Rate:N0} | 1.00 | {usual.Megabytes:N0} |");
        foreach (var (name, count, obstacle) in cases)
        {
            var (rate, megabytes) = await MeasureAsync(server, count, obstacle);
            Console.WriteLine($"| {name} | {rate:N0} | {rate / usual.Rate:N2} | {megabytes:N0} |");
        }
    }

    private static async Task<(double Rate, double Megabytes)> MeasureAsync(string server, int count, string? obstacle)
    {
        await using var database = await ScratchDatabase.CreateAsync(server);
        await PhasedOutbox.CreateTablesAsync(database.ConnectionString);
        await database.ExecuteAsync($"{obstacle}; {Rows(count)}");
        (_left, _drained) = (count, new(TaskCreationOptions.RunContinuationsAsynchronously));
        GC.Collect();

        var (clock, peak) = (Stopwatch.StartNew(), 0L);
        using var host = await PhasedOutbox.StartHostAsync(database.ConnectionString);
        while (await Task.WhenAny(_drained.Task, Task.Delay(50)) != _drained.Task)
        {
            peak = Math.Max(peak, GC.GetGCMemoryInfo().HeapSizeBytes);
        }

        var seconds = clock.Elapsed.TotalSeconds;
        await host.StopAsync();
        return await database.ScalarAsync<bool>("select exists (select from phased.phased_outbox where order_key is null and due_at < 9000000000000)")
            ? throw new InvalidOperationException("Delivered rows were left in the table.")
            : (count / seconds, peak / 1e6);
    }

    private static string Rows(int count, string state = "0", string dueAt = "n", string key = "null") => $$"""
        insert into phased.phased_outbox (id, event_id, observer, event_name, format, state, attempts, size, first_due_at, due_at, order_key, waits, payload)
        select id, id, 'drain', '{{typeof(Backlogged)}}', 1, {{state}}, 0, 20, n, {{dueAt}}, {{key}}, {{key}}, '{{(key == "null" ? "{}" : """{"OrderKey":"k"}""")}}'
        from (select n, ('{{Guid.NewGuid().ToString("N")[..16]}}' || lpad(to_hex(n), 16, '0'))::uuid as id from generate_series(1, {{count}}) n) numbered
        """;
}
