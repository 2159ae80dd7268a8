namespace Phased.Outbox.Tests.Crash;

/// <summary>A node ends, and another starts in its place.</summary>
internal sealed class Replacement(Machine machine, Shutdown shutdown) : Fault
{
    private Node _ended = machine.Node;

    public override async Task BeginAsync()
    {
        _ended = machine.Node;
        Assert.False(_ended.HasExited, $"{_ended} has exited by itself.");
        if (shutdown == Shutdown.Crash)
        {
            _ended.Kill();
        }
        else
        {
            await _ended.StopAsync();
        }

        machine.StartNode();
        machine.Node.Send(new Command(CommandKind.StartWriting));
    }

    public override bool Separates(Node node, TenantDatabase tenant) => node == _ended;

    public override string ToString() => _ended.ToString();
}

/// <summary>A node stands still, as in a paused virtual machine, and keeps its connections and their locks.</summary>
internal sealed class Freeze(Machine machine) : Fault
{
    public Node Node { get; private set; } = machine.Node;

    public override Task BeginAsync()
    {
        Node = machine.Node;
        Node.Freeze();
        return Task.CompletedTask;
    }

    public override Task EndAsync()
    {
        Node.Thaw();
        return Task.CompletedTask;
    }

    public override bool Separates(Node node, TenantDatabase tenant) => node == Node;

    public override string ToString() => Node.ToString();
}
