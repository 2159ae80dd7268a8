using System.Data.Common;
using System.Reflection;
using System.Transactions;

namespace Phased;

/// <summary>Refuses a write to a SQLite file that the same flow has locked, which would wait for itself until its timeout.</summary>
internal sealed class SqliteLocks
{
    private const BindingFlags Hidden = BindingFlags.Instance | BindingFlags.Static | BindingFlags.NonPublic;

    // System.Transactions has no public way to the scopes around the current one. Without these, SQLite's timeout ends the wait.
    private static readonly MethodInfo? FindScope = typeof(Transaction).GetMethod("GetCurrentTransactionAndScope", Hidden);
    private static readonly FieldInfo? OuterScope = typeof(TransactionScope).GetField("_savedCurrentScope", Hidden);
    private static readonly FieldInfo? OuterTransaction = typeof(TransactionScope).GetField("_savedCurrent", Hidden);

    private int _open;

    /// <summary>Counts the transactions that contexts and bridges have open, so that nothing is searched while there is none.</summary>
    public void Count(int change) => Interlocked.Add(ref _open, change);

    public bool MayBeHeld(CoreServices core) => Volatile.Read(ref _open) > 0 || core.Flow.Held.Any();

    public void RefuseIfHeld(ContextSession session)
    {
        foreach (var held in MayBeHeld(session.Core) ? Held(session) : [])
        {
            DatabaseBehavior.Sqlite.ThrowIfLockedBy(held, session.Connection.DbConnection);
        }
    }

    private static IEnumerable<DbConnection> Held(ContextSession session)
    {
        var (core, flow) = (session.Core, session.Core.Flow);
        var neighbours = ScopeContexts.Find(session.Registration.Registry, core.Scopes.IsLive(session.Scope) ? session.Scope : null);
        return neighbours.Select(neighbour => neighbour.FindOpen())
            .Concat(flow.Held)
            .Append(flow.Enclosing)
            .Concat(Enclosing().Select(core.Ambient.Find))
            .Where(transaction => transaction?.Outcome == TransactionOutcome.Pending)
            .Select(transaction => transaction is AmbientTransaction
                ? transaction.FindParticipant<Enrolment>()?.Ambient.Bridge?.Connection
                : (transaction as LocalTransaction)?.Connection)
            .OfType<DbConnection>();
    }

    private static IEnumerable<Transaction> Enclosing()
    {
        var arguments = new object?[4];
        if (FindScope?.GetParameters().Length == arguments.Length)
        {
            FindScope.Invoke(null, arguments);
        }

        for (var scope = arguments[2] as TransactionScope; scope is not null; scope = OuterScope?.GetValue(scope) as TransactionScope)
        {
            if (OuterTransaction?.GetValue(scope) is Transaction outer)
            {
                yield return outer;
            }
        }
    }
}
