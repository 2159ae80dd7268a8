using System.Data.Common;

namespace Phased;

/// <summary>Refuses a write to a SQLite file that the same flow has locked, which would wait for itself until its timeout.</summary>
internal sealed class SqliteLocks
{
    // The transactions that contexts and bridges have open, so that nothing is searched while there is none.
    private int _writers;

    public static SqliteLocks Of(HookedContext context) => context.Registry.GetSingleton<SqliteLocks>();

    public static void ThrowIfHeld(HookedContext context)
    {
        if (Volatile.Read(ref Of(context)._writers) == 0 && !context.Core.Flow.Held.Any())
        {
            return;
        }

        foreach (var held in FindTransactions(context).Select(ConnectionOf).OfType<DbConnection>())
        {
            DatabaseBehavior.Sqlite.ThrowIfLockedBy(held, context.Connection.DbConnection);
        }
    }

    /// <summary>Counts a transaction until the result is disposed.</summary>
    public IDisposable CountWriter()
    {
        Interlocked.Increment(ref _writers);
        return new Writer(this);
    }

    /// <summary>The transactions that cannot end while this context waits.</summary>
    private static IEnumerable<EventTransaction?> FindTransactions(HookedContext context)
    {
        if (!EnclosingScopes.CanRead)
        {
            context.Registry.WarnOfFallback(
                "the scopes around a TransactionScope",
                "A write to a SQLite file that an outer scope has locked fails only at its timeout. Write in that " +
                "scope, or after it.");
        }

        var core = context.Core;
        return ScopeContexts.Find(context.Registry, context.Scope).Select(static neighbour => neighbour.FindOpen())
            .Concat(core.Flow.Held)
            .Append(core.Flow.Enclosing)
            .Concat(EnclosingScopes.FindTransactions().Select(core.Ambient.Find));
    }

    private static DbConnection? ConnectionOf(EventTransaction? transaction) => transaction switch
    {
        not { Outcome: TransactionOutcome.Pending } => null,
        LocalTransaction local => local.Connection,
        AmbientTransaction => transaction.FindParticipant<ContextParticipant>()?.Ambient.Bridge?.Connection,
        _ => null,
    };

    private sealed class Writer(SqliteLocks locks) : IDisposable
    {
        private int _isDisposed;

        public void Dispose()
        {
            if (Interlocked.Exchange(ref _isDisposed, 1) == 0)
            {
                Interlocked.Decrement(ref locks._writers);
            }
        }
    }
}
