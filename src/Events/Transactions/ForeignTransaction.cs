using System.Data.Common;

namespace Phased.Extensibility;

/// <summary>A transaction that was begun where Phased could not see it. It will end unseen too, so no event may depend on it.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class ForeignTransaction : EventTransaction
{
    private readonly Type _user;

    internal ForeignTransaction(DbTransaction transaction, Type user, EventOptions options, PhasedLog log)
        : base(options, log)
    {
        DbTransaction = transaction;
        _user = user;
    }

    /// <inheritdoc/>
    public override DbTransaction DbTransaction { get; }

    /// <inheritdoc/>
    public override IEventTarget TargetFor(Plan plan) => throw new InvalidOperationException(
        $"Cannot fire {plan.Name}: {TypeNames.Of(_user)} uses a DbTransaction that was begun elsewhere, whose end Phased cannot see. " +
        "Begin it with Database.BeginTransaction or ITransactions.For(connection).RunAsync, or fire with Standalone().");

    /// <inheritdoc/>
    public override string ToString() => $"the DbTransaction that {TypeNames.Of(_user)} was given";
}
