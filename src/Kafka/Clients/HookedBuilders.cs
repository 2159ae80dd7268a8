namespace Phased;

/// <summary>A builder takes each handler only once, so this adds Phased's to those of the application.</summary>
internal sealed class HookedProducerBuilder : ProducerBuilder<byte[]?, byte[]?>
{
    public HookedProducerBuilder(IReadOnlyDictionary<string, string> settings, Action<ProducerBuilder<byte[]?, byte[]?>>? configure)
        : base(settings) => configure?.Invoke(this);

    public IProducer<byte[]?, byte[]?> Build(ClientLog log, Action<Error> onError)
    {
        LogHandler ??= (_, line) => log.Write(line);
        ErrorHandler += (_, error) => onError(error);
        return Build();
    }
}

/// <inheritdoc cref="HookedProducerBuilder"/>
internal sealed class HookedConsumerBuilder : ConsumerBuilder<byte[]?, byte[]?>
{
    public HookedConsumerBuilder(IReadOnlyDictionary<string, string> settings, Action<ConsumerBuilder<byte[]?, byte[]?>>? configure)
        : base(settings) => configure?.Invoke(this);

    public bool HandlesRebalances =>
        PartitionsAssignedHandler is not null || PartitionsRevokedHandler is not null || PartitionsLostHandler is not null;

    public IConsumer<byte[]?, byte[]?> Build(ClientLog log, Action<Error> onError)
    {
        LogHandler ??= (_, line) => log.Write(line);
        ErrorHandler += (_, error) => onError(error);
        return Build();
    }
}
