using System.Collections.Concurrent;

namespace Phased.Messaging;

/// <summary>A wait that is no attempt.</summary>
/// <param name="Ended">Finishes when the message may be tried again.</param>
/// <param name="IsGeneral">Whether other messages would fare no better, so that it keeps its turn and no more are taken.</param>
internal sealed record Pause(Task Ended, bool IsGeneral);

/// <summary>
/// The databases that cannot be used at present. One loop probes each, however many messages wait for it, and goes on when the broker
/// has taken those messages back.
/// </summary>
internal sealed class DatabaseOutages(DatabaseProbe probe, Broker broker, TimeProvider time, CancellationToken stopping)
{
    private static readonly TimeSpan ShortestWait = TimeSpan.FromMilliseconds(10);
    private static readonly TimeSpan LongestWait = TimeSpan.FromMinutes(1);

    private readonly ConcurrentDictionary<DatabasePlace, Outage> _outages = new();
    private readonly TaskCompletionSource _first = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Finishes when messages first wait for a database in this process. The broker may count that as lost deliveries.</summary>
    public Task First => _first.Task;

    public IEnumerable<Exception> Causes => _outages.Values.Select(outage => outage.Fault.Cause);

    /// <summary>Finishes when those outages have ended that concern all messages.</summary>
    public Task GeneralOnes => Task.WhenAll(_outages.Where(pair => pair.Key.IsGeneral).Select(pair => pair.Value.Ended.Task));

    /// <summary>The outage that is known to be in a message's way.</summary>
    public Pause? Find(DatabaseUse use) =>
        _outages.IsEmpty ? null : (_outages.GetValueOrDefault(use.General) ?? _outages.GetValueOrDefault(use.Own))?.Pause;

    /// <summary>Probes a database, and returns the wait for it if it cannot be used.</summary>
    public async Task<Pause?> CheckAsync(DatabaseUse use, Exception? suspicion = null)
    {
        if (await probe.FindFaultAsync(use, suspicion, stopping).ConfigureAwait(false) is not { } fault)
        {
            return null;
        }

        var begun = new Outage { Fault = fault };
        var outage = _outages.GetOrAdd(fault.Place, begun);
        _first.TrySetResult();
        if (outage == begun)
        {
            using var flow = ExecutionContext.SuppressFlow();
            _ = Task.Run(() => ProbeUntilUsableAsync(use, outage));
        }

        return outage.Pause;
    }

    /// <summary>Waits once. The timer is set before the log entry, so that whoever sees the entry can move a fake clock.</summary>
    public Task WaitAsync(DatabaseUse use, int failures, Exception cause)
    {
        _first.TrySetResult();

        // The more databases are away, the less often each is probed.
        var mostDoublings = 4 + int.Log2(_outages.Count);
        var first = TimeSpan.FromTicks(Math.Max(broker.Options.FirstRetryDelay.Ticks, ShortestWait.Ticks));
        var delay = BackOff.Delay(first, Math.Min(failures, mostDoublings), LongestWait);
        var timer = Task.Delay(delay, time, stopping);
        broker.Log.WaitingForDatabase(use.Subscription.Routes[0].EventName, delay, cause);
        return timer;
    }

    /// <summary>An outage of all messages also ends when only one tenant's database is still away.</summary>
    private async Task ProbeUntilUsableAsync(DatabaseUse use, Outage outage)
    {
        var place = outage.Fault.Place;
        try
        {
            var fault = (DatabaseFault?)outage.Fault;
            for (var failures = 1; fault?.Place == place; failures++)
            {
                outage.Fault = fault;
                await WaitAsync(use, failures, fault.Cause).ConfigureAwait(false);
                fault = await probe.FindFaultAsync(use, fault.Cause, stopping).ConfigureAwait(false);
            }
        }
        finally
        {
            _outages.TryRemove(place, out _);
            outage.Ended.SetResult();
        }
    }

    private sealed class Outage
    {
        public TaskCompletionSource Ended { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public required DatabaseFault Fault { get; set; }

        public Pause Pause => new(Ended.Task, Fault.Place.IsGeneral);
    }
}
