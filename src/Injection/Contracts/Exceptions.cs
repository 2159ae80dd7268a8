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

/// <summary>A producer that is not dependent returned null.</summary>
public sealed class IllegalProductException : InvalidOperationException
{
    internal IllegalProductException(string message)
        : base(message)
    {
    }
}

/// <summary>A bean was used where its scope is not active.</summary>
public sealed class ContextNotActiveException : InvalidOperationException
{
    internal ContextNotActiveException(string message)
        : base(message)
    {
    }
}
