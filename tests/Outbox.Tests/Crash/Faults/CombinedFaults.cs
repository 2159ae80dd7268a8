namespace Phased.Outbox.Tests.Crash;

/// <summary>A node is cut off during an ordered call that has no timeout. Only its own clock can tell it that the lease is ending.</summary>
internal sealed class CutOffCalls(HeldCalls calls, BrokenLinks links) : Fault
{
    public override async Task BeginAsync()
    {
        await calls.BeginAsync();
        await links.BeginAsync();
    }

    public override Task AwaitReactionAsync() => calls.AwaitReactionAsync();

    public override Task EndAsync() => Task.WhenAll(calls.EndAsync(), links.EndAsync());

    public override bool Separates(Node node, TenantDatabase tenant) => links.Separates(node, tenant);

    public override bool Occupies(Node node, string observer) => calls.Occupies(node, observer);

    public override string ToString() => $"{links}, during {calls}";
}

/// <summary>A tenant becomes unreachable while an observer is busy with its rows. The observer must go on for the other.</summary>
internal sealed class OutageDuringCalls(HeldCalls calls, Fault outage) : Fault
{
    public override async Task BeginAsync()
    {
        await calls.BeginAsync();
        await outage.BeginAsync();
        await calls.EndAsync();
    }

    public override Task EndAsync() => outage.EndAsync();

    public override bool Separates(Node node, TenantDatabase tenant) => outage.Separates(node, tenant);

    public override string ToString() => $"{outage}, during {calls}";
}
