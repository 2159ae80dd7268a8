namespace Phased.Outbox.Tests.Crash;

/// <summary>Another transaction holds some rows of the outbox, as an operator's forgotten one would. Some are being delivered.</summary>
internal sealed class LockedOutboxRows(TenantDatabase tenant) : Fault
{
    private RowLocks? _locks;

    public override async Task BeginAsync()
    {
        var locks = _locks = await tenant.BeginLockingAsync();
        async Task<bool> LockAsync(string condition) =>
            (await locks.TakeAsync<long>($"select seq from phased_outbox where {condition} order by seq desc limit 4")).Count > 0;

        await Deadline.UntilAsync(() => LockAsync("lease is not null and order_key is null"), "a leased row to lock");
        await Deadline.UntilAsync(() => LockAsync("lease is not null and order_key is not null"), "a leased row with a key to lock");
        await LockAsync("lease is null");
    }

    public override async Task EndAsync() => await (_locks?.DisposeAsync() ?? default);

    public override bool EndangersLeases(Node node, TenantDatabase someTenant) => someTenant == tenant;

    public override string ToString() => tenant.ToString();
}

internal enum Shutdown
{
    Clean,
    Crash,
}

/// <summary>The server of one tenant goes down, and comes back when the fault ends.</summary>
internal sealed class DatabaseRestart(PrivateServer server, TenantDatabase tenant, Shutdown shutdown) : Fault
{
    public override Task BeginAsync() => shutdown == Shutdown.Crash ? server.KillAsync() : server.StopAsync();

    public override async Task EndAsync()
    {
        await server.StartAsync();
        tenant.ForgetConnections();
    }

    public override bool Separates(Node node, TenantDatabase someTenant) => someTenant == tenant;

    public override string ToString() => $"{tenant}, {shutdown}";
}
