using System.Diagnostics;
using Benchmarks.Durable.Contestants;

namespace Benchmarks.Durable;

/// <summary>Prints the results as Markdown tables.</summary>
internal static class Report
{
    public static void Print(Row[] rows)
    {
        double Best<T>() => rows.Where(row => row.Contestant is T).Select(row => row.HandledPerSecond).DefaultIfEmpty(double.NaN).Max();

        Console.WriteLine("\n| Busy | handled/s | worst to best | x Wolverine's best | x CAP's best | x bare insert |");
        Console.WriteLine("|---|--:|--:|--:|--:|--:|");
        foreach (var r in rows)
        {
            var rate = r.HandledPerSecond;
            Console.WriteLine(
                $"| {r.Contestant.Name} | {rate:N0} | {r.Busy.Min(s => s.HandledPerSecond):N0} to {r.Busy.Max(s => s.HandledPerSecond):N0} " +
                $"| {rate / Best<WolverinePeer>():N2} | {rate / Best<CapPeer>():N2} | {rate / Best<BareInsert>():N2} |");
        }

        Console.WriteLine("\n| Busy, for each transaction | settled/s | client CPU us | KB | write commits | WAL bytes |");
        Console.WriteLine("|---|--:|--:|--:|--:|--:|");
        foreach (var r in rows)
        {
            Console.WriteLine(
                $"| {r.Contestant.Name} | {r.Median(s => s.SettledPerSecond):N0} | {r.Median(s => s.CpuMicroseconds):N0} " +
                $"| {r.Median(s => s.Bytes) / 1000:N1} | {r.Median(s => s.Commits):N2} | {r.Median(s => s.WalBytes):N0} |");
        }

        Console.WriteLine("\n| Idle, us, p50 / p99 | commit to handler | begin to handler | writer's call | write commits/tx |");
        Console.WriteLine("|---|--:|--:|--:|--:|");
        foreach (var r in rows)
        {
            Console.WriteLine(
                $"| {r.Contestant.Name} | {Latency(r, p => p.CommittedAt, p => p.HandledAt)} | {Latency(r, p => p.BegunAt, p => p.HandledAt)} " +
                $"| {Latency(r, p => p.BegunAt, p => p.ReturnedAt)} | {r.Idle.Average(s => s.Commits):N2} |");
        }
    }

    private static string Latency(Row row, Func<Probe, long[]> from, Func<Probe, long[]> to)
    {
        var us = row.Idle.SelectMany(s => from(s.Probe).Zip(to(s.Probe))).Where(t => t.First != 0 && t.Second != 0)
            .Select(t => Stopwatch.GetElapsedTime(t.First, t.Second).TotalMicroseconds).Order().ToArray();
        return us.Length == 0 ? "-" : $"{us[us.Length / 2]:N0} / {us[us.Length * 99 / 100]:N0}";
    }
}
