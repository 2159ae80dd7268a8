namespace Phased.Outbox.Tests.Crash;

/// <summary>A place that runs one node at a time, with a network link of its own to each tenant's database.</summary>
internal sealed class Machine : IDisposable
{
    private readonly Dictionary<TenantDatabase, NetworkLink> _links;
    private readonly Func<Dictionary<string, string>, Node> _start;
    private readonly List<Node> _nodes = [];

    /// <param name="tenants">All tenants.</param>
    /// <param name="start">Starts a node with these connection strings.</param>
    public Machine(IEnumerable<TenantDatabase> tenants, Func<Dictionary<string, string>, Node> start)
    {
        _links = tenants.ToDictionary(tenant => tenant, tenant => tenant.CreateLink());
        _start = start;
        StartNode();
    }

    public Node Node => _nodes[^1];

    public bool HasRun(Node node) => _nodes.Contains(node);

    public NetworkLink LinkTo(TenantDatabase tenant) => _links[tenant];

    /// <summary>Does not wait for it to be ready.</summary>
    public void StartNode() =>
        _nodes.Add(_start(_links.ToDictionary(link => link.Key.Name, link => link.Key.ConnectionStringThrough(link.Value))));

    public void Dispose()
    {
        foreach (var link in _links.Values)
        {
            link.Dispose();
        }
    }
}
