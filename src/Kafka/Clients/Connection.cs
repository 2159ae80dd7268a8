namespace Phased;

/// <summary>A producer, and an admin client that shares its connections and its credentials.</summary>
internal sealed class Connection : IDisposable
{
    private readonly bool _ownsProducer;
    private volatile Error? _lastError;
    private volatile bool _isBroken;

    public Connection(ClientSettings settings, ClientLog log)
    {
        _ownsProducer = settings.RegisteredProducer is null;
        Producer = settings.RegisteredProducer
            ?? new HookedProducerBuilder(settings.Producer, settings.Options.ConfigureProducer).Build(log, Note);
        Admin = new DependentAdminClientBuilder(Producer.Handle).Build();
    }

    public IProducer<byte[]?, byte[]?> Producer { get; }

    public IAdminClient Admin { get; }

    /// <summary>After a fatal error, a producer takes no more messages.</summary>
    public bool IsBroken => _isBroken;

    /// <summary>Why a broker last could not be used, such as a failed handshake.</summary>
    public string? LastFailure => _lastError?.WithoutTimings();

    public void Dispose()
    {
        Admin.Dispose();
        if (_ownsProducer)
        {
            Producer.Dispose();
        }
    }

    private void Note(Error error)
    {
        _isBroken |= error.IsFatal;
        if (error.Code != ErrorCode.Local_AllBrokersDown)
        {
            _lastError = error;
        }
    }
}
