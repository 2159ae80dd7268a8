using System.Collections.Concurrent;
using System.Diagnostics;

namespace Phased.Tests.Services;

/// <summary>One call of an in-progress observer.</summary>
public sealed record Hearing(object Event, EventMetadata Metadata, IServiceProvider Services, Activity? Activity, string? Tenant, CancellationToken Token);

/// <summary>The observers of one instance of a service.</summary>
public sealed class Ears
{
    public Func<Hearing, Task> OnEvent { get; set; } = _ => Task.CompletedTask;

    public ConcurrentQueue<Hearing> Calls { get; } = new();

    public ConcurrentQueue<object> Committed { get; } = new();

    public ConcurrentQueue<object> RolledBack { get; } = new();

    public ConcurrentQueue<ObserverFailed> Failures { get; } = new();

    /// <summary>The numbers of the committed orders.</summary>
    public int[] Orders => [.. Committed.OfType<OrderPlaced>().Select(order => order.Number)];

    public Task UntilAsync(Func<Ears, bool> condition, [System.Runtime.CompilerServices.CallerArgumentExpression(nameof(condition))] string what = "") =>
        Deadline.UntilAsync(() => Task.FromResult(condition(this)), what);

    public Task UntilCommittedAsync(int count) => UntilAsync(ears => ears.Committed.Count >= count, $"{count} committed events");

    public Task Hear([Observes] object e, EventMetadata metadata, IServiceProvider services, Tenant tenant, CancellationToken token)
    {
        if (!IsOurs(e))
        {
            return Task.CompletedTask;
        }

        var hearing = new Hearing(e, metadata, services, Activity.Current, tenant.Name, token);
        Calls.Enqueue(hearing);
        return OnEvent(hearing);
    }

    public void Ended([Observes(During = TransactionPhase.AfterCompletion)] object e, EventMetadata metadata)
    {
        if (IsOurs(e))
        {
            (metadata.Outcome == TransactionOutcome.Committed ? Committed : RolledBack).Enqueue(e);
        }
    }

    public void Failed([Observes] ObserverFailed failure) => Failures.Enqueue(failure);

    private static bool IsOurs(object e) => e.GetType().Assembly == typeof(Ears).Assembly;
}
