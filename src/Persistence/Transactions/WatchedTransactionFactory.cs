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
        if (ContextSession.Find(connection.Context) is not { Tracker.IsSavingPlainly: false } session || connection != session.Connection)
        {
            return inner;
        }

        session.OnUsed();
        var events = transactionOwned
            ? session.Core.Local.Watch(transaction, connection.DbConnection, session.Registration.Type)
            : session.Core.Local.Use(transaction, session.Registration.Type);
        Enrolment.Of(events, session.Registration.Registry).Add(session);
        return new WatchedTransaction(inner, events, session, logger, transactionOwned);
    }
}
