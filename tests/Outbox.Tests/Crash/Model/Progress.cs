using System.Text.Json.Nodes;

namespace Phased.Outbox.Tests.Crash;

/// <summary>Waits until work moves. The faults do not end before it has, so nothing here depends on how fast it is.</summary>
internal sealed class Progress(Cluster cluster)
{
    /// <summary>Every node has to be up, and to write and deliver for every tenant.</summary>
    public async Task AwaitRecoveryAsync()
    {
        await Patience.UntilAsync("the nodes to run", () => Task.FromResult<List<string>>(
            [.. cluster.Machines.Where(machine => !machine.Node.IsRunning).Select(machine => machine.Node.ToString())]));
        await AwaitAsync("all work to move", [.. AllWork()]);
    }

    /// <summary>All that no fault touches has to move, on each node: otherwise the others would hide one that is stuck.</summary>
    public async Task AwaitHealthyWorkAsync(Round round)
    {
        // The release stalls under several of these faults, and keeps its rows meanwhile.
        var healthy = AllWork()
            .Where(work => work.Node is { IsRunning: true, IsRelease: false })
            .Where(work => !round.Has(fault => fault.Separates(work.Node, work.Tenant) || fault.Occupies(work.Node, work.Observer)))
            .Where(work => !SharesKeyLockWithRelease(work))
            .ToList();
        var tenants = cluster.HasRelease ? [] : healthy.Select(work => work.Tenant).Distinct().ToList();
        await Task.WhenAll([AwaitAsync("healthy work to move", healthy), .. tenants.Select(tenant => AwaitTakeoverAsync(tenant, round))]);
    }

    /// <summary>A long run may leave a backlog, so the deadline is for each step.</summary>
    public async Task AwaitEmptyOutboxesAsync()
    {
        foreach (var tenant in cluster.Tenants)
        {
            while (await tenant.CountAsync("phased_outbox") is > 0 and var left)
            {
                await Patience.UntilAsync($"the outbox of {tenant} to drain", async () =>
                {
                    var rows = await tenant.QueryAsync<OutboxRow>(OutboxRow.Query);
                    return rows.Count < left ? [] : rows.ConvertAll(row => row.ToString());
                });
            }
        }
    }

    /// <summary>On MariaDB one lock covers all order keys, and the release keeps it while it is frozen, cut off or waiting.</summary>
    private bool SharesKeyLockWithRelease(Work work) =>
        cluster.HasRelease && work.Tenant.IsMariaDb && ObserverNames.Ordered.Contains(work.Observer);

    private IEnumerable<Work> AllWork() =>
        from machine in cluster.Machines
        from tenant in cluster.Tenants
        from observer in ObserverNames.Immediate.Append(Work.Writing)
        where machine.Node.Has(observer)
        select new Work(machine.Node, tenant, observer);

    private Task AwaitAsync(string what, List<Work> awaited)
    {
        var since = DateTime.UtcNow;
        return Patience.UntilAsync(what, async () =>
        {
            foreach (var tenant in awaited.Select(work => work.Tenant).Distinct().ToList())
            {
                var done = await FindWorkDoneAsync(tenant, since);
                awaited.RemoveAll(work => work.Tenant == tenant && done.Contains((work.Node.Number, work.Observer)));
            }

            return awaited.ConvertAll(work => work.ToString());
        });
    }

    private async Task<HashSet<(int Node, string Observer)>> FindWorkDoneAsync(TenantDatabase tenant, DateTime since)
    {
        var effects = await tenant.QueryAsync<(int, string)>($"select node, observer from effects where made_at >= {since.Ticks}");
        var notes = cluster.Journal.ReadSince(since)
            .Where(note => note.Tenant == tenant.Name && note.Kind is (NoteKind.Called or NoteKind.Committed));
        return [.. effects, .. notes.Select(note => (note.Node, note.Observer))];
    }

    /// <summary>The rows that could run now have to be delivered, whichever node holds them, unless their call is held up.</summary>
    private async Task AwaitTakeoverAsync(TenantDatabase tenant, Round round)
    {
        var awaited = await FindRowsThatCouldRunAsync(tenant, round);
        await Patience.UntilAsync($"the rows of {tenant} to be taken over", async () =>
        {
            var left = await tenant.QueryAsync<OutboxRow>($"{OutboxRow.Query} where seq in ({string.Join(", ", awaited.Append(0))})");
            var held = cluster.Journal.ReadSince(round.BeganAt).FindAll(note => note.Kind == NoteKind.Held);
            left.RemoveAll(row => held.Exists(call => call.Observer == row.Observer && call.Facts.Contains(row.Fact)));
            return left.ConvertAll(row => row.ToString());
        });
    }

    /// <summary>Not those that a transaction has locked, since no other node can have them.</summary>
    private static async Task<List<long>> FindRowsThatCouldRunAsync(TenantDatabase tenant, Round round)
    {
        const string HasTurn = """
            waits = 0 and not exists (
            select 1 from phased_outbox e where e.order_key = o.order_key and e.observer = o.observer and e.seq < o.seq)
            """;

        // A key cannot be passed on to a row that is locked, so the row before that one may stay too.
        var couldRun = round.Faults.ContainsKey(FaultKind.LockedOutboxRows) ? "order_key is null" : $"order_key is null or {HasTurn}";
        await using var locks = await tenant.BeginLockingAsync();
        return await locks.TakeAsync<long>($"select seq from phased_outbox o where {couldRun}");
    }

    private sealed record Work(Node Node, TenantDatabase Tenant, string Observer)
    {
        /// <summary>The note of a commit names no observer.</summary>
        public const string Writing = "";

        public override string ToString() => $"{(Observer == Writing ? "a commit" : $"a call of {Observer}")} on {Node} for {Tenant}";
    }

    private sealed record OutboxRow
    {
        public const string Query =
            "select observer, payload, state, attempts, waits, lease, due_at as DueAt, left(error, 200) as Error from phased_outbox";

        public string Observer { get; init; } = "";

        public string Payload { get; init; } = "";

        public int State { get; init; }

        public int Attempts { get; init; }

        public int? Waits { get; init; }

        public long? Lease { get; init; }

        public long? DueAt { get; init; }

        public string? Error { get; init; }

        public long Fact => JsonNode.Parse(Payload)![nameof(Fact)]!.GetValue<long>();
    }
}
