namespace Phased;

/// <summary>The body of a unit of work. With <c>async: false</c> it has finished when it returns.</summary>
internal delegate ValueTask WorkBody(IServiceProvider services, CancellationToken cancellationToken);

/// <summary>What a unit of work runs on: System.Transactions, a connection or a context.</summary>
internal interface ITransactionResource
{
    /// <summary>Whether work on this resource can join a transaction in progress, which is not the ambient one.</summary>
    bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope);

    /// <summary>Begins a transaction, runs the body in it, saves and commits; or rolls back and throws. The after-phases have run when it returns.</summary>
    ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, bool async, CancellationToken cancellationToken);

    /// <summary>Runs the body in somebody else's transaction, or in none.</summary>
    ValueTask RunJoinedAsync(IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, bool async, CancellationToken cancellationToken);
}
