namespace Phased;

/// <summary>How a unit of work relates to the transaction that is current when it starts.</summary>
public enum Propagation
{
    /// <summary>Joins the current transaction, or begins one.</summary>
    Required,

    /// <summary>Begins a transaction in a new scope. A current one is suspended meanwhile.</summary>
    RequiresNew,

    /// <summary>Joins the current transaction, and throws if there is none.</summary>
    Mandatory,

    /// <summary>Joins the current transaction, or runs without one.</summary>
    Supports,

    /// <summary>Runs without a transaction in a new scope. A current one is suspended meanwhile.</summary>
    NotSupported,

    /// <summary>Runs without a transaction, and throws if there is one.</summary>
    Never,
}
