namespace Phased.Injection;

/// <summary>No bean or service has the type and the qualifiers that were asked for.</summary>
/// <param name="message">Names them, and the beans of that type.</param>
public sealed class UnsatisfiedResolutionException(string message) : InvalidOperationException(message);

/// <summary>Several beans have the type and the qualifiers that were asked for, and no alternative settles it.</summary>
/// <param name="message">Names them, and every candidate.</param>
public sealed class AmbiguousResolutionException(string message) : InvalidOperationException(message);
