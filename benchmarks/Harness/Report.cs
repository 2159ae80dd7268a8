namespace Benchmarks;

/// <summary>Prints a table and the ratios of its targets as Markdown.</summary>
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

        Console.WriteLine("\n| Row | Against | Ratio of medians | Must reach | Aim |");
        Console.WriteLine("|---|---|--:|--:|--:|");
        foreach (var (target, subject) in table.Targets.SelectMany(target => Named(target.Subject).Select(subject => (target, subject))))
        {
            var rival = Named(target.Rival).First();
            var ratio = target.IsCost ? subject.MedianNs / rival.MedianNs : rival.MedianNs / subject.MedianNs;

            string Verdict(double? bound) => bound is null ? "" : $"{bound} {((target.IsCost ? ratio <= bound : ratio >= bound) ? "met" : "MISSED")}";

            Console.WriteLine(
                $"| {subject.Case.Name} | {rival.Case.Name} | {ratio:N2} times {(target.IsCost ? "the cost" : "as fast")} " +
                $"| {Verdict(target.Must)} | {Verdict(target.Aim)} |");
        }
    }
}
