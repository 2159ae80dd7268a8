namespace Phased.Outbox.Tests.Crash;

/// <summary>Rounds of faults on a cluster that writes and delivers all the while, and then the comparison with the model.</summary>
/// <param name="cluster">It has two tenants, and at least two machines of today's version.</param>
/// <param name="server">The server of the first tenant.</param>
/// <param name="seed">Decides the faults and where they strike. The timing of the processes is the machine's.</param>
/// <param name="output">Gets each round as it begins, and the totals.</param>
internal sealed class FaultRun(Cluster cluster, PrivateServer server, int seed, ITestOutputHelper output)
{
    private readonly Random _random = new(seed);
    private readonly Progress _progress = new(cluster);
    private readonly List<Round> _rounds = [];

    public async Task RunAsync(FaultKind[] kinds, int faults)
    {
        try
        {
            SendToAll(CommandKind.StartWriting);
            await _progress.AwaitRecoveryAsync();
            foreach (var hand in new Deck(kinds, _random).Deal(faults))
            {
                await RunRoundAsync(PlanRound(hand));
            }

            await FinishAsync();
        }
        catch (Exception exception)
        {
            WriteLogs();
            Assert.Fail($"Seed {seed}, {RoundAt(DateTime.UtcNow)}: {exception}");
        }

        await CompareWithModelAsync();
    }

    private Round PlanRound(Hand hand)
    {
        // Most faults outlast a lease. In a long run, every fifth round may end before the leases do.
        var number = _rounds.Count + 1;
        var leases = number % 5 == 0 ? _random.NextDouble() : 1.1 + (0.3 * _random.NextDouble());
        return new Round(number, new RoundPlanner(cluster, server, _random, hand).Plan(), leases * NodeSettings.Lease, DateTime.UtcNow);
    }

    private async Task RunRoundAsync(Round round)
    {
        _rounds.Add(round);
        output.WriteLine($"{round.BeganAt:HH:mm:ss.fff} {round}");
        var hotTenant = cluster.Tenants[_random.Next(cluster.Tenants.Count)];
        cluster.Machines[_random.Next(cluster.Machines.Count)].Node.Send(new Command(CommandKind.WriteHotKey, hotTenant.Name));

        var begun = new Stack<Fault>();
        try
        {
            foreach (var fault in round.Faults.Values)
            {
                begun.Push(fault);
                await fault.BeginAsync();
            }

            // This is the length of the faults, not a wait for anything.
            await Task.Delay(round.Length);
            await Task.WhenAll([_progress.AwaitHealthyWorkAsync(round), .. begun.Select(fault => fault.AwaitReactionAsync())]);
        }
        finally
        {
            await Task.WhenAll(begun.Select(fault => fault.EndAsync()));
        }

        await _progress.AwaitRecoveryAsync();
    }

    private async Task FinishAsync()
    {
        var since = DateTime.UtcNow;
        SendToAll(CommandKind.StopWriting);
        int CountStopped() => cluster.Journal.ReadSince(since).Count(note => note.Kind == NoteKind.StoppedWriting);
        await Deadline.UntilAsync(() => Task.FromResult(CountStopped() == cluster.Machines.Count), "the nodes to stop writing");
        await _progress.AwaitEmptyOutboxesAsync();
        await Task.WhenAll(cluster.Machines.Select(machine => machine.Node.StopAsync()));
    }

    private async Task CompareWithModelAsync()
    {
        var violations = new List<Violation>();
        var totals = new Dictionary<string, int> { ["faults"] = _rounds.Sum(round => round.Faults.Count) };
        foreach (var tenant in cluster.Tenants)
        {
            var findings = Findings.Of(await History.ReadAsync(tenant, cluster.Journal), cluster, _rounds);
            violations.AddRange(findings.Violations.Select(violation => violation with { Text = $"{violation.Text}, for {tenant}" }));
            foreach (var (name, count) in findings.Counts)
            {
                totals[name] = totals.GetValueOrDefault(name) + count;
            }
        }

        output.WriteLine($"Seed {seed}: {string.Join(", ", totals.Select(total => $"{total.Value} {total.Key}"))}");
        var examples = violations
            .GroupBy(violation => violation.Rule)
            .SelectMany(ofRule => ofRule.Take(3))
            .Select(violation => $"{violation.Rule}: {violation.Text}, {RoundAt(violation.At)}");
        Assert.True(violations.Count == 0, $"Seed {seed} has {violations.Count} violations, such as:\n{string.Join('\n', examples)}");

        // Rules that had nothing to judge would prove nothing.
        string[] always = [Findings.RolledBack, Findings.Batches, Findings.TakenBack, Findings.Reminded];
        string[] expected = cluster.HasRelease ? [.. always, Findings.OnRelease, Findings.FromRelease] : always;
        Assert.All(expected, name => Assert.True(totals[name] > 0, $"Seed {seed} had no {name}."));
    }

    private string RoundAt(DateTime time) =>
        _rounds.FindLast(round => round.BeganAt <= time) is { } round ? $"in or after {round}" : "before the first fault";

    private void SendToAll(CommandKind kind)
    {
        foreach (var machine in cluster.Machines)
        {
            machine.Node.Send(new Command(kind));
        }
    }

    private void WriteLogs()
    {
        foreach (var node in cluster.Nodes.TakeLast(2).Union(cluster.Machines.Select(machine => machine.Node)))
        {
            output.WriteLine($"The log of {node} ends with:\n  {string.Join("\n  ", node.Log)}");
        }
    }
}
