namespace Phased.Injection;

/// <summary>No bean or service has the type and the qualifiers that were asked for.</summary>
public sealed class UnsatisfiedResolutionException : InvalidOperationException
{
    internal UnsatisfiedResolutionException(string message)
        : base(message)
    {
    }
}

/// <summary>Several beans have the type and the qualifiers that were asked for, and no alternative settles it.</summary>
public sealed class AmbiguousResolutionException : InvalidOperationException
{
    internal AmbiguousResolutionException(string message)
        : base(message)
    {
    }
}
