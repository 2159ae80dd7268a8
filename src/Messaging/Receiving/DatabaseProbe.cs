using System.Data.Common;
using System.Globalization;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Messaging;

/// <summary>Asks whether a database can be used, by doing there what a message does before its observers run. It leaves nothing behind.</summary>
internal sealed class DatabaseProbe(Scopes scopes)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    /// <summary>A tenant that has no database must not hold its messages for ever.</summary>
    public static bool NamesNoDatabase(DecodedMessage message, Exception failure) =>
        message.Sent.Carried is not null && DatabaseErrors.IsMissingDatabase(failure);

    /// <summary>Returns why it cannot be used. Null means that it can, or that the fault lies with the application or the carried values.</summary>
    /// <param name="message">Says which database.</param>
    /// <param name="suspicion">The latest error there, if there was one.</param>
    /// <param name="stopping">Ends the probe.</param>
    public async Task<Exception?> FindFaultAsync(DecodedMessage message, Exception? suspicion, CancellationToken stopping)
    {
        if (message.Subscription.Inbox is null)
        {
            return null;
        }

        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        timeout.CancelAfter(Patience);
        try
        {
            await TryAsync(message, suspicion, timeout.Token).ConfigureAwait(false);
            return null;
        }
        catch (UndoException undone)
        {
            return undone.Finding;
        }
        catch (Exception silence) when (timeout.IsCancellationRequested)
        {
            stopping.ThrowIfCancellationRequested();
            return new TimeoutException($"The database has not answered for {Patience.TotalSeconds} seconds.", silence);
        }
        catch (Exception failure)
        {
            return DatabaseErrors.IsFromDatabase(failure) && !NamesNoDatabase(message, failure) ? failure : null;
        }
    }

    /// <summary>The error may have come from another kind of database, which an observer uses. Then this one refuses the query.</summary>
    [SuppressMessage("Security", "CA2100", Justification = "The query is one of a few constants.")]
    private static async Task<bool> IsReadOnlyAsync(DbTransaction transaction, string query, CancellationToken token)
    {
        var command = transaction.Connection!.CreateCommand();
        await using (command.ConfigureAwait(false))
        {
            try
            {
                (command.Transaction, command.CommandText) = (transaction, query);
                return Convert.ToString(await command.ExecuteScalarAsync(token).ConfigureAwait(false), CultureInfo.InvariantCulture) is "1" or "ON";
            }
            catch (DbException refusal) when (!DatabaseErrors.IsLostConnection(refusal))
            {
                return false;
            }
        }
    }

    private async Task TryAsync(DecodedMessage message, Exception? suspicion, CancellationToken token)
    {
        var subscription = message.Subscription;
        async Task WriteAsync(IServiceProvider services, CancellationToken workToken)
        {
            if (subscription is { MayHaveInbox: true, Inbox: { } inbox, Context: { } context })
            {
                await inbox.TryRecordAsync(services, context, nameof(DatabaseProbe), Guid.NewGuid().ToString(), workToken).ConfigureAwait(false);
                throw new UndoException();
            }

            // With no inbox to write to, only a query can tell that writes would still fail.
            if (DatabaseErrors.ReadOnlyQueryFor(suspicion) is { } query
                && services.GetRequiredService<ITransactions>().Current?.DbTransaction is { } transaction)
            {
                throw new UndoException(await IsReadOnlyAsync(transaction, query, workToken).ConfigureAwait(false) ? suspicion : null);
            }
        }

        var scope = scopes.Create(message.Sent.Carried);
        await using (scope.ConfigureAwait(false))
        {
            var transactions = scope.ServiceProvider.GetRequiredService<IResourceTransactions>().For(subscription.Context);
            await transactions.RunAsync(WriteAsync, Propagation.Required, token).ConfigureAwait(false);
        }
    }

    /// <summary>Rolls back a probe that has reached its end.</summary>
    [SuppressMessage("Design", "CA1064", Justification = "It never leaves the probe.")]
    private sealed class UndoException(Exception? finding = null) : Exception
    {
        public Exception? Finding => finding;
    }
}
