using System.Data.Common;
using System.Globalization;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Messaging;

/// <summary>
/// Asks whether a database can be used, by doing there what a message does before its observers run. It leaves nothing behind.
/// </summary>
internal sealed class DatabaseProbe(Scopes scopes, CurrentFlow flow)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    /// <summary>Returns null if it can be used, or if the fault lies with the application or the carried values.</summary>
    /// <param name="use">Says which database.</param>
    /// <param name="suspicion">The latest error there, if there was one.</param>
    /// <param name="stopping">Ends the probe.</param>
    public async Task<DatabaseFault?> FindFaultAsync(DatabaseUse use, Exception? suspicion, CancellationToken stopping)
    {
        if (use.Subscription.Inbox is null || await FindErrorAsync(use, suspicion, stopping).ConfigureAwait(false) is not { } error)
        {
            return null;
        }

        if (use.Carried is null)
        {
            return new(use.Own, error);
        }

        // If it fails alike without them, the carried values do not pick the database.
        if (!use.HasTenantList
            && await FindErrorAsync(use with { Carried = null }, suspicion, stopping).ConfigureAwait(false) is { } without
            && without.GetBaseException().Message == error.GetBaseException().Message)
        {
            return new(use.General, error);
        }

        // A tenant that never had a database must not hold its messages for ever.
        return DatabaseErrors.IsMissingDatabase(error) && !use.IsOfListedTenant ? null : new(use.Own, error);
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
                var answer = await command.ExecuteScalarAsync(token).ConfigureAwait(false);
                return Convert.ToString(answer, CultureInfo.InvariantCulture) is "1" or "ON";
            }
            catch (DbException refusal) when (!DatabaseErrors.IsLostConnection(refusal))
            {
                return false;
            }
        }
    }

    private async Task<Exception?> FindErrorAsync(DatabaseUse use, Exception? suspicion, CancellationToken stopping)
    {
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        timeout.CancelAfter(Patience);
        try
        {
            await TryAsync(use, suspicion, timeout.Token).ConfigureAwait(false);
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
            return DatabaseErrors.IsFromDatabase(failure) ? failure : null;
        }
    }

    private async Task TryAsync(DatabaseUse use, Exception? suspicion, CancellationToken token)
    {
        var subscription = use.Subscription;
        async Task WriteAsync(IServiceProvider services, CancellationToken workToken)
        {
            if (subscription is { MayHaveInbox: true, Inbox: { } inbox, Context: { } context })
            {
                await inbox.TryRecordAsync(services, context, nameof(DatabaseProbe), Guid.NewGuid().ToString(), workToken)
                    .ConfigureAwait(false);
                throw new UndoException();
            }

            // With no inbox to write to, only a query can tell that writes would still fail.
            if (DatabaseErrors.ReadOnlyQueryFor(suspicion) is { } query
                && services.GetRequiredService<ITransactions>().Current?.DbTransaction is { } transaction)
            {
                throw new UndoException(await IsReadOnlyAsync(transaction, query, workToken).ConfigureAwait(false) ? suspicion : null);
            }
        }

        flow.BeginWorker();
        var scope = scopes.Create(use.Carried);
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
