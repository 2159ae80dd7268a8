using System.Data.Common;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>Wraps the provider's transactions, which keep doing the work because some providers have their own kind.</summary>
internal sealed class WatchedTransactionFactory(IRelationalTransactionFactory provider) : IRelationalTransactionFactory
{
    public RelationalTransaction Create(
        IRelationalConnection connection,
        DbTransaction transaction,
        Guid transactionId,
        IDiagnosticsLogger<DbLoggerCategory.Database.Transaction> logger,
        bool transactionOwned)
    {
        var inner = provider.Create(connection, transaction, transactionId, logger, transactionOwned);
        if (HookedContext.Find(connection.Context) is not { } context
            || context.Saves.IsSavingPlainly
            || connection != context.Connection)
        {
            return inner;
        }

        context.Flow.OnUsed();
        var events = transactionOwned
            ? context.Core.Local.Watch(transaction, connection.DbConnection, context.Registration.Type)
            : context.Core.Local.Use(transaction, context.Registration.Type);
        ContextParticipant.Of(events, context.Registry).Add(context);
        context.MemoryDatabase?.OnBegun(events);
        return new WatchedTransaction(inner, events, context, logger, transactionOwned);
    }
}
