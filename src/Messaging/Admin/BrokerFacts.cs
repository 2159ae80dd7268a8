using System.Security.Cryptography;
using System.Text;

namespace Phased.Messaging;

/// <summary>A type that the service publishes on one route.</summary>
/// <param name="Route">The route.</param>
/// <param name="Observer">The name of the observer that publishes it, which its rows in the outbox have.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record PublishedRoute(MessageRoute Route, string Observer);

/// <summary>A type that the service subscribes to.</summary>
/// <param name="Route">The route of its present name.</param>
/// <param name="Policy">How its messages are tried.</param>
/// <param name="EveryInstance">See <see cref="SubscriptionOptions.EveryInstance"/>.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record SubscribedRoute(MessageRoute Route, DeliveryPolicy Policy, bool EveryInstance);

/// <summary>A message that has failed for good, and is kept by the broker.</summary>
/// <param name="Message">The message as it first came.</param>
/// <param name="Cause">Why it failed.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record BrokerDeadLetter(TransportMessage Message, DeadLetterCause Cause)
{
    /// <summary>A short hash of its id and body, by which it is known again. Not every message has an id.</summary>
    public string Fingerprint => FingerprintOf(Message);

    internal static string FingerprintOf(TransportMessage message) =>
        Convert.ToHexStringLower(
            SHA256.HashData([.. SHA256.HashData(message.Body.Span), .. Encoding.UTF8.GetBytes(message.Id ?? "")]), 0, 8);
}

/// <summary>How one batch of dead letters has ended.</summary>
/// <param name="Removed">How many it had.</param>
/// <param name="FailedAgain">How many of those are dead letters again.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record DeadLetterProgress(int Removed, int FailedAgain);
