namespace Phased;

/// <summary>One call of an observer, as middleware sees it.</summary>
public sealed class ObserverCall
{
    internal ObserverCall(ObserverInfo observer, object payload, EventMetadata metadata, IServiceProvider services, CancellationToken cancellationToken)
    {
        Observer = observer;
        Payload = payload;
        Metadata = metadata;
        Services = services;
        CancellationToken = cancellationToken;
    }

    /// <summary>The observer that is called.</summary>
    public ObserverInfo Observer { get; }

    /// <summary>The event, or the list of them if the observer takes a batch.</summary>
    public object Payload { get; }

    /// <summary>The phase, outcome, id and attempt of the call. In a batch, those of its first event.</summary>
    public EventMetadata Metadata { get; }

    /// <summary>The scope in which the observer runs.</summary>
    public IServiceProvider Services { get; }

    /// <summary>The token that the observer gets.</summary>
    public CancellationToken CancellationToken { get; }

    /// <summary>Returns the same call with another token, for middleware to pass on.</summary>
    /// <param name="cancellationToken">What the observer gets instead. Link it to <see cref="CancellationToken"/>, or no stop or timeout reaches it.</param>
    public ObserverCall WithCancellation(CancellationToken cancellationToken) => new(Observer, Payload, Metadata, Services, cancellationToken);
}
