using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Makes a reader for the service's queue and one for this instance's, as far as the subscriptions need them.</summary>
internal sealed class QueueReaders(
    IOptions<RabbitMqOptions> options,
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
        var retries = new RetryTimers(options.Value.FirstRetryDelay, time ?? TimeProvider.System);
        foreach (var sharing in Subscription.AllOf(options.Value, inbox).GroupBy(subscription => subscription.Options.EveryInstance))
        {
            string[] names = [.. sharing.SelectMany(subscription => subscription.Names)];
            var queue = sharing.Key ? topology.NewPrivateQueue(names) : topology.SharedQueue(names);
            var prefetch = Math.Min(ushort.MaxValue, options.Value.Prefetch + sharing.Sum(subscription => subscription.Options.Concurrency));
            var receiver = new Receiver(queue, [.. sharing], format, firer, deadLetters, retries, log);
            yield return new QueueReader(queue, prefetch, receiver, applicationStarted, connections, topology, log);
        }
    }
}
