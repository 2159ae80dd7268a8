using System.Collections.Concurrent;

namespace Phased.Tests.Library;

[EventName("crate.landed")]
public sealed record CrateLanded(string Label);

/// <summary>Refuses every crate, quoting its label, unless it is told to accept it.</summary>
public sealed class Dock
{
    public Func<string, bool> Accepts { get; set; } = _ => false;

    public ConcurrentQueue<string> Unloaded { get; } = new();

    /// <summary>What each crate waits for.</summary>
    public Task Crane { get; set; } = Task.CompletedTask;

    public async Task Unload([Observes] CrateLanded e)
    {
        await Crane;
        Unloaded.Enqueue(Accepts(e.Label) ? e.Label : throw new InvalidOperationException($"No room for {e.Label}"));
    }
}
