namespace Phased.Injection;

/// <summary>A bean was used where its scope is not active.</summary>
/// <param name="message">Names the bean and the scope.</param>
public sealed class ContextNotActiveException(string message) : InvalidOperationException(message);
