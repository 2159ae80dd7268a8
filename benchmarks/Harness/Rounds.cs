using System.Diagnostics;

namespace Benchmarks;

/// <summary>Runs cases side by side in shuffled rounds, so that a slow moment of the machine falls on all of them alike.</summary>
public static class Rounds
{
    /// <summary>Measures the cases and prints their tables. A quick run only checks that they work.</summary>
    public static async Task RunAsync(IEnumerable<Case> cases, bool quick, int seconds = 15)
    {
        var rows = cases.Select(c => new Row(c)).ToArray();

        // Many short calls, in several passes, take every loop to the JIT's last tier.
        for (var pass = 0; pass < (quick ? 1 : 4); pass++)
        {
            await EachAsync(rows, row => row.WarmUpAsync());
            await Task.Delay(300);
        }

        await EachAsync(rows, row => row.CalibrateAsync());

        var random = new Random(1);
        var order = rows.ToArray();
        var rounds = 0;
        for (var clock = Stopwatch.StartNew(); rounds == 0 || clock.Elapsed < TimeSpan.FromSeconds(quick ? 1 : seconds); rounds++)
        {
            random.Shuffle(order);
            await EachAsync(order, row => row.SampleAsync());
        }

        Console.WriteLine($"{rounds} rounds, {Environment.ProcessorCount} cores, .NET {Environment.Version}");
        foreach (var table in rows.GroupBy(row => row.Case.Table))
        {
            Report.Print(table.Key, [.. table.OrderBy(row => row.MedianNs)]);
        }
    }

    private static async Task EachAsync(Row[] rows, Func<Row, Task> action)
    {
        foreach (var row in rows)
        {
            await action(row);
        }
    }
}
