namespace Phased.Outbox.Tests.Crash;

/// <summary>Holds up the next calls of one observer on one node, as many as it may run at once, with rows queued behind them.</summary>
internal class HeldCalls(CommandKind how, Journal journal, Node node, TenantDatabase tenant, string observer) : Fault
{
    private DateTime _beganAt;

    public override Task BeginAsync()
    {
        _beganAt = DateTime.UtcNow;
        node.Send(new Command(how, tenant.Name, observer));
        node.Send(new Command(CommandKind.WriteBurst, tenant.Name));
        return AwaitNoteAsync(NoteKind.Held);
    }

    /// <summary>A call that heeds its token is only held where a timeout or the loss of its lease has to end it.</summary>
    public override Task AwaitReactionAsync() =>
        how == CommandKind.HangHeedingToken && node.IsRunning ? AwaitNoteAsync(NoteKind.Cancelled) : Task.CompletedTask;

    public override Task EndAsync()
    {
        node.Send(new Command(CommandKind.Release, tenant.Name, observer));
        return Task.CompletedTask;
    }

    public override bool Occupies(Node someNode, string someObserver) => someNode == node && someObserver == observer;

    public override string ToString() => $"calls of {observer} on {node} for {tenant}";

    private Task AwaitNoteAsync(NoteKind kind)
    {
        bool IsAwaited(Note note) => note.Kind == kind && note.Node == node.Number && note.Observer == observer;
        return Deadline.UntilAsync(() => Task.FromResult(journal.ReadSince(_beganAt).Exists(IsAwaited)), $"{this} to be {kind}");
    }
}

/// <summary>Another transaction holds a row that a transactional observer changes.</summary>
internal sealed class LockedUserRow(Journal journal, Node node, TenantDatabase tenant, string observer)
    : HeldCalls(CommandKind.ChangeAccount, journal, node, tenant, observer)
{
    private readonly TenantDatabase _tenant = tenant;
    private RowLocks? _locks;

    public override async Task BeginAsync()
    {
        var locks = _locks = await _tenant.BeginLockingAsync();
        await Deadline.UntilAsync(async () => (await locks.TakeAsync<int>("select id from accounts")).Count == 1, "the account's lock");
        await base.BeginAsync();
    }

    public override async Task EndAsync()
    {
        await base.EndAsync();
        await (_locks?.DisposeAsync() ?? default);
    }
}
