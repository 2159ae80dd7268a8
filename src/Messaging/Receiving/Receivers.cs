using Microsoft.Extensions.DependencyInjection;

namespace Phased.Messaging;

/// <summary>The receiver of a service's shared subscriptions and that of this instance's, as far as there are any.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The token source holds no handle and no timer.")]
internal sealed class Receivers
{
    private readonly TaskCompletionSource _applicationStarted = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly CancellationTokenSource _stopping = new();

    public Receivers(Broker broker, IMessageTransport transport, IServiceProvider root)
    {
        var (scopes, flow) = (root.GetRequiredService<Scopes>(), root.GetRequiredService<CurrentFlow>());
        var probe = new DatabaseProbe(scopes, flow);
        Outages = new(probe, broker, root.GetService<TimeProvider>() ?? TimeProvider.System, _stopping.Token);
        Receiver Create(Subscription[] subscriptions)
        {
            var set = SetOf(subscriptions, broker);
            var firer = new MessageFirer(set, broker, root.GetRequiredService<IEventDispatcher>(), flow, scopes);
            var services = new AttemptServices(broker, firer, Outages, root.GetRequiredService<PolicyRunner>());
            return new(set, new MessageReader(set.Name, subscriptions, broker), transport, services, flow, _applicationStarted.Task)
            {
                CommonDatabase = FindCommonDatabase(subscriptions, scopes),
            };
        }

        var groups = Subscription.AllOf(broker, root.GetService<IInbox>()).GroupBy(subscription => subscription.IsForEveryInstance);
        All = [.. groups.OrderBy(group => group.Key).Select(group => Create([.. group]))];
    }

    /// <summary>The shared one first.</summary>
    public Receiver[] All { get; }

    public DatabaseOutages Outages { get; }

    public CancellationToken Stopping => _stopping.Token;

    public void Open() => _applicationStarted.TrySetResult();

    public async Task StopAsync(CancellationToken deadline)
    {
        var stopped = Task.WhenAll(All.Select(receiver => receiver.Link.StopAsync(deadline)));
        await _stopping.CancelAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await stopped.ConfigureAwait(false);
    }

    /// <summary>A context that has an outbox and no listed tenants has one database, whatever its messages carry.</summary>
    private static DatabaseUse? FindCommonDatabase(Subscription[] subscriptions, Scopes scopes) =>
        subscriptions.DistinctBy(subscription => subscription.Context).ToList() is [var only]
        && new DatabaseUse(only, Carried: null) is { HasTenantList: false } use
        && (only.HasOutbox == true || !scopes.HasCarriers)
            ? use
            : null;

    private static SubscriptionSet SetOf(Subscription[] subscriptions, Broker broker)
    {
        var isPrivate = subscriptions[0].IsForEveryInstance;
        var name = isPrivate ? $"{broker.Driver.ConsumerName}.instance.{Guid.NewGuid():N}" : broker.Driver.ConsumerName;
        var prefetch = broker.Options.Prefetch + subscriptions.Sum(subscription => (long)subscription.Policy.Concurrency);
        return new(
            name, [.. subscriptions.SelectMany(subscription => subscription.Routes)], isPrivate, (int)Math.Min(ushort.MaxValue, prefetch));
    }
}
