using System.Data.Common;

namespace Phased;

/// <summary>A transaction that was begun outside EF Core and Phased. It will end unseen, so no event may depend on it.</summary>
internal sealed class ForeignTransaction(ContextSession session, DbTransaction transaction) : EventTransaction(session.Bus)
{
    public override DbTransaction DbTransaction => transaction;

    public override IEventTarget TargetFor(Plan plan) => throw new InvalidOperationException(
        $"Cannot fire {plan.Name}: {session.Registration.Name} uses a DbTransaction that was begun elsewhere, whose end Phased cannot see. " +
        "Begin it with Database.BeginTransaction or ITransactions.For(connection).RunAsync, or fire with Standalone().");

    public override string ToString() => $"the DbTransaction that {session.Registration.Name} was given";
}
