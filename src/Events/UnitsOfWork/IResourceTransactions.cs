namespace Phased.Extensibility;

/// <summary>What Phased's own <see cref="ITransactions"/> can do besides, unlike a test's double. It is a transient service too.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IResourceTransactions : ITransactions
{
    /// <summary>Returns units of work that run on what <see cref="ITransactionSource.FindResource"/> gives for a type.</summary>
    /// <param name="resourceType">Null asks for the default, which must then be clear.</param>
    /// <exception cref="InvalidOperationException">No source has such a resource.</exception>
    ITransactions For(Type? resourceType);
}
