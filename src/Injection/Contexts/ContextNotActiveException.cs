namespace Phased.Injection;

/// <summary>A bean was used where its scope is not active.</summary>
public sealed class ContextNotActiveException : InvalidOperationException
{
    internal ContextNotActiveException(string message)
        : base(message)
    {
    }
}
