namespace Phased.Outbox.Tests.Crash;

/// <summary>Some tenants' databases, and the machines whose nodes share them.</summary>
internal sealed class Cluster(Access access, int seed) : IAsyncDisposable
{
    private readonly List<TenantDatabase> _tenants = [];
    private readonly List<Machine> _machines = [];
    private readonly List<Node> _nodes = [];

    public Journal Journal { get; } = new();

    public IReadOnlyList<TenantDatabase> Tenants => _tenants;

    public IReadOnlyList<Machine> Machines => _machines;

    /// <summary>Every node that was ever started.</summary>
    public IReadOnlyList<Node> Nodes => _nodes;

    /// <summary>Whether today's nodes keep the outbox's journal. Those with EF Core do.</summary>
    public bool KeepsRecords => access == Access.EfCore;

    public bool HasRelease => _nodes.Exists(node => node.IsRelease);

    /// <summary>Half of the observers, with every trait among them. The other half must get by without a timeout.</summary>
    public string[] TimedObservers { get; } = seed % 2 == 0
        ? [ObserverNames.Plain, ObserverNames.OnceBatch, ObserverNames.OnceInOrder, ObserverNames.BatchInOrder]
        : [ObserverNames.Once, ObserverNames.Batch, ObserverNames.InOrder, ObserverNames.OnceBatchInOrder];

    public Node NodeOf(int number) => _nodes[number - 1];

    public async Task<TenantDatabase> AddTenantAsync(string name, TestDatabase database)
    {
        var tenant = new TenantDatabase(name, database);
        _tenants.Add(tenant);
        await tenant.CreateTablesAsync();
        return tenant;
    }

    public Machine AddMachine(NodeProgram program)
    {
        var machine = new Machine(_tenants, connectionStrings => StartNode(program, connectionStrings));
        _machines.Add(machine);
        return machine;
    }

    public async ValueTask DisposeAsync()
    {
        _nodes.ForEach(node => node.Dispose());
        _machines.ForEach(machine => machine.Dispose());
        foreach (var tenant in _tenants)
        {
            await tenant.DisposeAsync();
        }
    }

    private Node StartNode(NodeProgram program, Dictionary<string, string> connectionStrings)
    {
        var usesDapper = access == Access.Dapper && !program.IsRelease;
        var settings = new NodeSettings(_nodes.Count + 1, seed, usesDapper, _tenants[0].IsMariaDb, connectionStrings, TimedObservers);
        var node = new Node(program, settings, Journal);
        _nodes.Add(node);
        return node;
    }
}
