using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Phased.Outbox.Tests;

/// <summary>One call of an observer.</summary>
public sealed record Seen(string Observer, object Payload, EventMetadata Metadata, CancellationToken Token)
{
    public int Number => ((INumbered)Payload).Number;

    public DateTimeOffset At { get; } = DateTimeOffset.UtcNow;

    public string? TraceId { get; } = Activity.Current?.TraceId.ToString();

    public required string? Tenant { get; init; }

    public required object Instance { get; init; }

    public required IServiceProvider Scope { get; init; }
}

/// <summary>What the observers do, and what they have seen. All instances of a test share one.</summary>
public sealed class Script
{
    public Func<Seen, Task> OnCall { get; set; } = _ => Task.CompletedTask;

    public ConcurrentQueue<Seen> Started { get; } = new();

    public ConcurrentQueue<Seen> Finished { get; } = new();

    public ConcurrentQueue<ObserverFailed> Failures { get; } = new();

    /// <summary>The numbers in each call of an observer that takes batches.</summary>
    public ConcurrentQueue<int[]> Batches { get; } = new();

    public int[] Numbers => [.. Finished.Select(call => call.Number)];

    public async Task RunAsync(object payload, EventMetadata metadata, IServiceProvider scope, CancellationToken token, [CallerMemberName] string observer = "")
    {
        var call = new Seen(observer, payload, metadata, token)
        {
            Tenant = scope.GetService<Tenant>()?.Name,
            Instance = scope.GetRequiredService<IOutbox>(),
            Scope = scope,
        };
        Started.Enqueue(call);
        await OnCall(call);
        Finished.Enqueue(call);
    }

    public async Task RunAllAsync(IReadOnlyList<INumbered> events, IReadOnlyList<EventMetadata> metadata, IServiceProvider scope)
    {
        Batches.Enqueue([.. events.Select(e => e.Number)]);
        foreach (var (index, payload) in events.Index())
        {
            await RunAsync(payload, metadata[index], scope, CancellationToken.None);
        }
    }

    public Task StartedAsync(int count) => Deadline.UntilAsync(() => Task.FromResult(Started.Count >= count), $"{count} calls to start");

    public Task FinishedAsync(int count) => Deadline.UntilAsync(() => Task.FromResult(Finished.Count >= count), $"{count} calls to finish");
}
