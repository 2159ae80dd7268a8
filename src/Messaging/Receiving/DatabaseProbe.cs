using Microsoft.Extensions.DependencyInjection;

namespace Phased.Messaging;

/// <summary>Asks whether a database can be used, by doing there what a message does before its observers run. It leaves nothing behind.</summary>
internal sealed class DatabaseProbe(Scopes scopes)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    /// <summary>Returns why it cannot be used. Null means that it can, or that the fault lies with the application or the carried values.</summary>
    public async Task<Exception?> FindFaultAsync(DecodedMessage message, CancellationToken stopping)
    {
        var (subscription, carried) = (message.Subscription, message.Sent.Carried);
        if (subscription.Inbox is null)
        {
            return null;
        }

        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        timeout.CancelAfter(Patience);
        try
        {
            await TryAsync(subscription, carried, timeout.Token).ConfigureAwait(false);
            return null;
        }
        catch (Exception silence) when (timeout.IsCancellationRequested)
        {
            stopping.ThrowIfCancellationRequested();
            return new TimeoutException($"The database has not answered for {Patience.TotalSeconds} seconds.", silence);
        }
        catch (Exception failure)
        {
            // A tenant that has no database must not hold its messages for ever.
            var namesNoTenant = carried is not null && DatabaseErrors.IsMissingDatabase(failure);
            return failure is not UndoException && DatabaseErrors.IsFromDatabase(failure) && !namesNoTenant ? failure : null;
        }
    }

    private async Task TryAsync(Subscription subscription, IReadOnlyDictionary<string, string>? carried, CancellationToken token)
    {
        async Task WriteAsync(IServiceProvider services, CancellationToken workToken)
        {
            if (subscription is { MayHaveInbox: true, Inbox: { } inbox, Context: { } context })
            {
                await inbox.TryRecordAsync(services, context, nameof(DatabaseProbe), Guid.NewGuid().ToString(), workToken).ConfigureAwait(false);
                throw new UndoException();
            }
        }

        var scope = scopes.Create(carried);
        await using (scope.ConfigureAwait(false))
        {
            var transactions = scope.ServiceProvider.GetRequiredService<IResourceTransactions>().For(subscription.Context);
            await transactions.RunAsync(WriteAsync, Propagation.Required, token).ConfigureAwait(false);
        }
    }

    /// <summary>Rolls back a probe that has succeeded.</summary>
    [SuppressMessage("Design", "CA1064", Justification = "It never leaves the probe.")]
    private sealed class UndoException : Exception;
}
