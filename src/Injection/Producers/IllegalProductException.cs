namespace Phased.Injection;

/// <summary>A producer that is not dependent returned null.</summary>
public sealed class IllegalProductException : InvalidOperationException
{
    internal IllegalProductException(string message)
        : base(message)
    {
    }
}
