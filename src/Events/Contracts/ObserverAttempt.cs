namespace Phased;

/// <summary>An attempt that has failed, as <see cref="ObserverPolicy.OnFailure"/> sees it.</summary>
public readonly struct ObserverAttempt
{
    internal ObserverAttempt(ObserverInfo observer, object payload, Exception exception, int attempt)
    {
        Observer = observer;
        Payload = payload;
        Exception = exception;
        Attempt = attempt;
    }

    /// <summary>The observer. For a subscription, whose observers fail together, it describes the subscription.</summary>
    public ObserverInfo Observer { get; }

    /// <summary>The event.</summary>
    public object Payload { get; }

    /// <summary>What the call threw.</summary>
    public Exception Exception { get; }

    /// <summary>Which try it was, from 1.</summary>
    public int Attempt { get; }
}
