namespace Phased.Messaging;

/// <summary>The broker will never take a message, as when it is too large. Sending it again at once would not help.</summary>
/// <param name="message">What the broker said, and what to do.</param>
/// <param name="cause">The client's exception.</param>
[Experimental(Seams.DiagnosticId)]
public sealed class MessageRefusedException(string message, Exception? cause = null) : InvalidOperationException(message, cause);
