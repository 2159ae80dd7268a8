namespace Phased.Injection;

/// <summary>A producer that is not dependent returned null.</summary>
/// <param name="message">Names the producer.</param>
public sealed class IllegalProductException(string message) : InvalidOperationException(message);
