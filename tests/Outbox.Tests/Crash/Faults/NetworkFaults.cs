namespace Phased.Outbox.Tests.Crash;

internal enum Interruption
{
    /// <summary>Nothing passes, and at the end all that was held back arrives late.</summary>
    SilenceThenResume,

    /// <summary>Nothing passes, and at the end the connections are closed.</summary>
    SilenceThenReset,

    /// <summary>The connections are closed, and so is each new one.</summary>
    Refusal,
}

/// <summary>Interrupts the links between some machines and some tenants.</summary>
internal sealed class BrokenLinks(IReadOnlyList<Machine> machines, IReadOnlyList<TenantDatabase> tenants, Interruption how) : Fault
{
    private readonly List<IDisposable> _interruptions = [];
    private readonly string _nodes = string.Join(", ", machines.Select(machine => machine.Node));

    private IEnumerable<NetworkLink> Links => machines.SelectMany(machine => tenants.Select(machine.LinkTo));

    public override Task BeginAsync()
    {
        _interruptions.AddRange(Links.Select(link => how == Interruption.Refusal ? link.Refuse() : link.Silence()));
        return Task.CompletedTask;
    }

    public override Task EndAsync()
    {
        if (how == Interruption.SilenceThenReset)
        {
            Links.ToList().ForEach(link => link.CloseConnections());
        }

        _interruptions.ForEach(interruption => interruption.Dispose());
        return Task.CompletedTask;
    }

    public override bool Separates(Node node, TenantDatabase tenant) =>
        tenants.Contains(tenant) && machines.Any(machine => machine.HasRun(node));

    public override string ToString() => $"{how} between {_nodes} and {string.Join(", ", tenants)}";
}
