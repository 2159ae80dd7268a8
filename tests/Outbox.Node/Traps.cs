using System.Collections.Concurrent;

namespace Phased.Outbox.Node;

/// <summary>The observers whose next calls the test has asked to hold up.</summary>
public sealed class Traps
{
    private readonly ConcurrentDictionary<(string Tenant, string Observer), Trap> _traps = new();

    public void Set(Command command) => _traps[(command.Tenant, command.Observer)] = new Trap(command.Kind);

    public void Release(Command command)
    {
        if (_traps.TryRemove((command.Tenant, command.Observer), out var trap))
        {
            trap.Release();
        }
    }

    /// <summary>The trap that this call falls into, if any.</summary>
    public Trap? Catch(string tenant, string observer) =>
        _traps.TryGetValue((tenant, observer), out var trap) && trap.TryEnter() ? trap : null;
}

/// <summary>It takes as many calls as an observer may run at once, so the rows behind them can only move on another node.</summary>
public sealed class Trap(CommandKind kind)
{
    private readonly TaskCompletionSource _released = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int _entered;

    public CommandKind Kind => kind;

    public Task Released => _released.Task;

    public bool TryEnter() => Interlocked.Increment(ref _entered) <= NodeSettings.Concurrency;

    public void Release() => _released.SetResult();
}
