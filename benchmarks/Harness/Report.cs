namespace Benchmarks;

/// <summary>Prints a table and its ratios as Markdown.</summary>
internal static class Report
{
    public static void Print(Table table, Row[] fastestFirst)
    {
        var limit = fastestFirst.Single(row => row.Case.IsLimit);
        Console.WriteLine($"\n| {table.Title} | median ns | min ns | per second | x {limit.Case.Name} | bytes |");
        Console.WriteLine("|---|--:|--:|--:|--:|--:|");
        foreach (var r in fastestFirst)
        {
            Console.WriteLine(
                $"| {r.Case.Name} | {r.MedianNs:N1} | {r.MinNs:N1} | {1e9 / r.MedianNs:N0} | {r.MedianNs / limit.MedianNs:N2} | {r.MedianBytes:N0} |");
        }

        IEnumerable<Row> Named(string name) => fastestFirst.Where(row => row.Case.Name.StartsWith(name, StringComparison.Ordinal));

        Console.WriteLine("\n| Row | Against | Ratio of medians |");
        Console.WriteLine("|---|---|--:|");
        foreach (var (ratio, subject) in table.Ratios.SelectMany(ratio => Named(ratio.Subject).Select(subject => (ratio, subject))))
        {
            var rival = Named(ratio.Rival).First();
            var times = ratio.IsCost ? subject.MedianNs / rival.MedianNs : rival.MedianNs / subject.MedianNs;
            Console.WriteLine($"| {subject.Case.Name} | {rival.Case.Name} | {times:N2} times {(ratio.IsCost ? "the cost" : "as fast")} |");
        }
    }
}
