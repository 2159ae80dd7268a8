using System.Collections.ObjectModel;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Holds the parts that publishing and receiving share in one provider.</summary>
internal sealed class Transport : IAsyncDisposable, IDisposable
{
    public Transport(Bus bus, IOptions<RabbitMqOptions> options)
    {
        Bus = bus;
        Options = options.Value;
        Logger = bus.Root.GetService<ILoggerFactory>()?.CreateLogger("Phased.RabbitMq") ?? NullLogger.Instance;
        Inbox = bus.Root.GetService<IInbox>();
        Topology = new Topology(Options);
        Format = new MessageFormat(Options, bus.Options);
        Sender = new Sender(this);
    }

    public Bus Bus { get; }

    public RabbitMqOptions Options { get; }

    public ILogger Logger { get; }

    public IInbox? Inbox { get; }

    /// <inheritdoc cref="IInbox.Outboxes"/>
    public IReadOnlyDictionary<Type, bool?> Outboxes => Inbox?.Outboxes ?? ReadOnlyDictionary<Type, bool?>.Empty;

    public Topology Topology { get; }

    public MessageFormat Format { get; }

    public Sender Sender { get; }

    public OwnEvents OwnEvents { get; } = new();

    public ValueTask DisposeAsync() => Sender.DisposeAsync();

    public void Dispose() => DisposeAsync().AsTask().GetAwaiter().GetResult();
}
