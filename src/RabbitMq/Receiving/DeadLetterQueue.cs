using RabbitMQ.Client;

namespace Phased;

/// <summary>Why a message will not be observed.</summary>
/// <param name="Reason">One word for programs: <c>oversized</c>, <c>malformed</c>, <c>unknown</c> or <c>failed</c>.</param>
/// <param name="Cause">The details, for people.</param>
/// <param name="Attempts">How often it was fired.</param>
internal sealed record Rejection(string Reason, Exception Cause, int Attempts = 0);

/// <summary>Copies a message to the service's dead-letter queue. Rejecting it would get it there too, but without its cause.</summary>
internal sealed class DeadLetterQueue(Topology topology, Sender sender, RabbitMqLog log)
{
    // All headers share one frame of 128 KiB, and an error may quote the message.
    private const int LongestText = 4_000;

    public async Task SendAsync(Incoming message, Rejection rejection, CancellationToken token)
    {
        var queue = topology.DeadLetters;
        var cause = Shorten(rejection.Cause.Message);

        // The broker would check the user id against this connection's, and let the dead letter expire.
        BasicProperties Properties() => new(message.Properties)
        {
            Persistent = true,
            UserId = null,
            Expiration = null,
            Headers = HeadersOf(message, rejection, cause),
        };

        if (!await sender.SendAsync(new Outgoing("", queue, Properties, message.Body), token, token).ConfigureAwait(false))
        {
            throw new InvalidOperationException($"The dead-letter queue {queue} is gone. It is declared again on the next connection.");
        }

        log.DeadLettered(message.RoutingKey, queue, rejection.Reason, cause, rejection.Cause);
    }

    private static Dictionary<string, object?> HeadersOf(Incoming message, Rejection rejection, string cause)
    {
        // CC and BCC would route the copy to further queues, and the count belongs to the queue that it leaves.
        var headers = (message.Properties.Headers ?? new Dictionary<string, object?>())
            .Where(h => h.Key is not ("CC" or "BCC" or "x-delivery-count"))
            .ToDictionary();
        headers["phased-reason"] = rejection.Reason;
        headers["phased-error"] = cause;
        headers["phased-exception"] = Shorten(rejection.Cause.ToString());
        headers["phased-attempts"] = rejection.Attempts;
        headers["phased-routing-key"] = message.RoutingKey;
        return headers;
    }

    private static string Shorten(string text) => text.Length <= LongestText ? text : $"{text[..LongestText]}...";
}
