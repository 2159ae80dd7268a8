using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Makes a reader for the service's queue and one for this instance's, as far as the subscriptions need them.</summary>
internal sealed class QueueReaders(
    IOptions<RabbitMqOptions> options,
    IOptions<EventOptions> events,
    PolicyRunner policies,
    Connections connections,
    Topology topology,
    MessageFormat format,
    MessageFirer firer,
    DeadLetterQueue deadLetters,
    RabbitMqLog log,
    IInbox? inbox = null,
    TimeProvider? time = null)
{
    public IEnumerable<QueueReader> Create(Task applicationStarted)
    {
        var attempts = new AttemptServices(firer, policies, options.Value.FirstRetryDelay, time ?? TimeProvider.System, log);
        foreach (var sharing in Subscription.AllOf(options.Value, events.Value, inbox).GroupBy(subscription => subscription.Options.EveryInstance))
        {
            string[] names = [.. sharing.SelectMany(subscription => subscription.Names)];
            var queue = sharing.Key ? topology.NewPrivateQueue(names) : topology.SharedQueue(names);
            var prefetch = (int)Math.Min(ushort.MaxValue, options.Value.Prefetch + sharing.Sum(subscription => (long)subscription.Policy.Concurrency));
            var receiver = new Receiver(queue, [.. sharing], format, deadLetters, attempts);
            yield return new QueueReader(queue, prefetch, receiver, applicationStarted, connections, topology, log);
        }
    }
}
