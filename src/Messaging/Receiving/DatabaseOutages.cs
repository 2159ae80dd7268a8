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

    private readonly ConcurrentDictionary<Place, Outage> _outages = new();
    private volatile bool _hasSeenOne;

    /// <summary>Whether messages have waited for a database in this process. The broker may have counted that as lost deliveries.</summary>
    public bool HasSeenOne => _hasSeenOne;

    public IEnumerable<Exception> Causes => _outages.Values.Select(outage => outage.Cause);

    /// <summary>Finishes when those outages have ended that concern all messages.</summary>
    public Task GeneralOnes => Task.WhenAll(_outages.Where(pair => pair.Key.Tenant is null).Select(pair => pair.Value.Ended.Task));

    /// <summary>Whether a message's database is that of all messages, and not a tenant's.</summary>
    public static bool IsGeneral(DecodedMessage message) => Place.Of(message).Tenant is null;

    /// <summary>The outage that is known to be in a message's way.</summary>
    public Pause? Find(DecodedMessage message) => !_outages.IsEmpty && _outages.TryGetValue(Place.Of(message), out var outage) ? outage.Pause : null;

    /// <summary>Probes a message's database, and returns the wait for it if it cannot be used.</summary>
    public async Task<Pause?> CheckAsync(DecodedMessage message, Exception? suspicion = null)
    {
        if (await probe.FindFaultAsync(message, suspicion, stopping).ConfigureAwait(false) is not { } cause)
        {
            return null;
        }

        _hasSeenOne = true;
        var begun = new Outage(Place.Of(message)) { Cause = cause };
        var outage = _outages.GetOrAdd(begun.Place, begun);
        if (outage == begun)
        {
            using var flow = ExecutionContext.SuppressFlow();
            _ = Task.Run(() => ProbeUntilUsableAsync(message, outage));
        }

        return outage.Pause;
    }

    /// <summary>Waits once. The timer is set before the log entry, so that whoever sees the entry can move a fake clock.</summary>
    public Task WaitAsync(DecodedMessage message, int failures, Exception cause)
    {
        _hasSeenOne = true;
        var first = TimeSpan.FromTicks(Math.Max(broker.Options.FirstRetryDelay.Ticks, ShortestWait.Ticks));
        var delay = BackOff.Delay(first, Math.Min(failures, 4), LongestWait);
        var timer = Task.Delay(delay, time, stopping);
        broker.Log.WaitingForDatabase(message.Id, message.Type, delay, cause);
        return timer;
    }

    private async Task ProbeUntilUsableAsync(DecodedMessage message, Outage outage)
    {
        try
        {
            var cause = (Exception?)outage.Cause;
            for (var failures = 1; cause is not null; failures++)
            {
                outage.Cause = cause;
                await WaitAsync(message, failures, cause).ConfigureAwait(false);
                cause = await probe.FindFaultAsync(message, cause, stopping).ConfigureAwait(false);
            }
        }
        finally
        {
            _outages.TryRemove(outage.Place, out _);
            outage.Ended.SetResult();
        }
    }

    /// <summary>What decides which database a message uses. An application that lists no tenants has one for each context.</summary>
    private readonly record struct Place(Type? Context, string? Tenant)
    {
        public static Place Of(DecodedMessage message) =>
            new(message.Subscription.Context, message.Subscription.Inbox?.TenantOf(message.Sent.Carried));
    }

    private sealed class Outage(Place place)
    {
        public Place Place => place;

        public TaskCompletionSource Ended { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public required Exception Cause { get; set; }

        public Pause Pause => new(Ended.Task, IsGeneral: place.Tenant is null);
    }
}
