namespace Phased.Extensibility;

/// <summary>What Phased's own <see cref="ITransactions"/> can do besides, unlike a test's double.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IResourceTransactions : ITransactions
{
    /// <summary>Returns units of work that run on what <see cref="ITransactionSource.FindResource"/> gives for a type.</summary>
    /// <exception cref="InvalidOperationException">No source has such a resource.</exception>
    ITransactions For(Type resourceType);
}
