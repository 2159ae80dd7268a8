using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>What only a context on SQLite has: a bridge into a <c>TransactionScope</c>, and refusals of what could not work.</summary>
internal sealed class SqliteDatabase(HookedContext context) : IEmbeddedDatabase, IDbCommandInterceptor, IDbTransactionInterceptor
{
    /// <summary>What <c>Database.ProviderName</c> says.</summary>
    public const string ProviderName = "Microsoft.EntityFrameworkCore.Sqlite";

    public static void AddTo(IServiceCollection services)
    {
        services.AddScoped<IEmbeddedDatabase, SqliteDatabase>();
        services.AddScoped<IInterceptor, SqliteDatabase>();
    }

    public IDisposable CountWriter() => SqliteLocks.Of(context).CountWriter();

    public IScopeBridge OpenBridge(AmbientTransaction transaction) => SqliteBridge.Open(context, transaction);

    public DbCommand CommandInitialized(CommandEndEventData eventData, DbCommand result)
    {
        if (!context.OwnsConnectionOf(eventData))
        {
            return result;
        }

        var transaction = context.FindTransaction();
        if (transaction is LocalTransaction && AmbientTransactions.Peek() is not null)
        {
            throw new InvalidOperationException(
                $"{context.Name} has a transaction of its own, so it cannot take part in a TransactionScope. Use one " +
                "or the other.");
        }

        if (transaction is null && result.Transaction is null && eventData.CommandSource.IsWrite)
        {
            SqliteLocks.ThrowIfHeld(context);
        }

        return result;
    }

    public InterceptionResult<DbTransaction> TransactionStarting(
        DbConnection connection, TransactionStartingEventData eventData, InterceptionResult<DbTransaction> result)
    {
        SqliteLocks.ThrowIfHeld(context);
        return result;
    }

    public ValueTask<InterceptionResult<DbTransaction>> TransactionStartingAsync(
        DbConnection connection,
        TransactionStartingEventData eventData,
        InterceptionResult<DbTransaction> result,
        CancellationToken cancellationToken = default) => new(TransactionStarting(connection, eventData, result));
}
