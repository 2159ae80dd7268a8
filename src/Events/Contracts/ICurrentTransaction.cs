using System.Data.Common;

namespace Phased;

/// <summary>A transaction in progress.</summary>
public interface ICurrentTransaction
{
    /// <summary>The same for all work in this transaction, and different for any other.</summary>
    Guid Id { get; }

    /// <summary>The database transaction to give to commands, or null under System.Transactions. Do not end it.</summary>
    DbTransaction? DbTransaction { get; }

    /// <summary>Whether the transaction can no longer commit.</summary>
    bool IsRollbackOnly { get; }

    /// <summary>Dooms the transaction: its commit rolls back and throws.</summary>
    void SetRollbackOnly();
}
