namespace Phased;

/// <summary>
/// Runs an observer, or a method of a bean, as <see cref="ITransactions"/> would. On a class it covers each such
/// method that has no attribute of its own.
/// </summary>
/// <param name="propagation">What to do about a current transaction.</param>
[AttributeUsage(AttributeTargets.Method | AttributeTargets.Class)]
public sealed class TransactionalAttribute(Propagation propagation = Propagation.Required) : Attribute
{
    /// <summary>What to do about a current transaction.</summary>
    public Propagation Propagation { get; } = propagation;

    /// <summary>The <c>DbContext</c> that the transaction covers. Needed when several are registered.</summary>
    public Type? Context { get; set; }

    /// <summary>Exception types, with their subclasses, that reach the caller but let the transaction commit.</summary>
    public Type[] DontRollbackOn { get; set; } = [];
}
