namespace Phased.Extensibility;

/// <summary>What a unit of work runs on: System.Transactions, a connection or a context.</summary>
[Experimental(Seams.DiagnosticId)]
public interface ITransactionResource
{
    /// <summary>Whether work on this resource can join a transaction in progress, which is not the ambient one.</summary>
    bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope);

    /// <summary>Begins a transaction, runs the body in it, saves and commits; or rolls back and throws. Then it runs the after-phases.</summary>
    ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, Execution execution);

    /// <summary>Runs the body in somebody else's transaction, or in none.</summary>
    ValueTask RunJoinedAsync(IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, Execution execution);
}
