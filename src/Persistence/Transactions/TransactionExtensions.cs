using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>What transactions ask of a context.</summary>
internal static class TransactionExtensions
{
    extension(HookedContext context)
    {
        /// <summary>The contexts of the transaction in which this one has last taken part, until that has ended.</summary>
        public ContextParticipant? Participation => (ContextParticipant?)context.Participant;

        /// <summary>Null if the database is a server.</summary>
        public IEmbeddedDatabase? EmbeddedDatabase => context.EfServices.GetService<IEmbeddedDatabase>();

        /// <summary>Whether a save would write or fire anything new.</summary>
        public bool NeedsSave()
        {
            var hasChanges = context.Db.ChangeTracker.HasChanges();
            context.ChangesIfAny?.Tracked.FindEdits();
            return (hasChanges && context.Unwritten.Any()) || context.HasWaitingEvents || context.EntityEvents?.Collect() == true;
        }

        public async ValueTask SaveIfNeededAsync(Execution execution)
        {
            if (!context.NeedsSave())
            {
                return;
            }

            if (execution.IsAsynchronous)
            {
                await context.Db.SaveChangesAsync(execution.CancellationToken).ConfigureAwait(false);
            }
            else
            {
                context.Db.SaveChanges();
            }
        }

        /// <summary>Throws if the connection of its transaction has broken.</summary>
        public void ThrowIfDisconnected()
        {
            if (context.IsInTransaction && context.Transactions.CurrentTransaction is WatchedTransaction { Events: LocalTransaction open })
            {
                open.ThrowIfDisconnected();
            }
        }

        /// <summary>Throws if a write in the ambient transaction would be stored however that ends.</summary>
        public void ThrowIfNotEnlisting()
        {
            if (context.Transactions is ITransactionEnlistmentManager { CurrentAmbientTransaction: null, EnlistedTransaction: null }
                && context.EmbeddedDatabase is null)
            {
                throw new InvalidOperationException(
                    $"{context.Name} cannot write in this TransactionScope: its connection does not enlist, so a " +
                    "rollback would leave the data and fail its events. Turn enlistment on in the connection string, " +
                    "or write in a scope with TransactionScopeOption.Suppress.");
            }
        }

        /// <summary>EF also sends commands on side connections of its own, as when it creates a database.</summary>
        public bool OwnsConnectionOf(CommandCorrelatedEventData command) =>
            command.ConnectionId == context.Connection.ConnectionId;
    }

    extension(ContextReference reference)
    {
        /// <summary>
        /// Puts the change tracker in order after a failure, unless it has become another user's. If that throws, it logs and returns
        /// false, so that the events still hear their outcome.
        /// </summary>
        public bool TryCleanUp(Func<bool> cleanUp)
        {
            try
            {
                return !reference.IsGone && !reference.Context.IsDisposed && cleanUp();
            }
            catch (Exception exception)
            {
                reference.Context.Core.Log.NotDiscarded(reference.Context.Name, exception);
                return false;
            }
        }
    }

    extension(CommandSource source)
    {
        public bool IsWrite => source is CommandSource.SaveChanges
            or CommandSource.ExecuteUpdate or CommandSource.ExecuteDelete or CommandSource.ExecuteSqlRaw;
    }
}
