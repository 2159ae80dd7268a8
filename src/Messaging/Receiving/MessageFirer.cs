using Microsoft.Extensions.DependencyInjection;

namespace Phased.Messaging;

/// <summary>Fires a message as an ordinary event, in a scope and a transaction of its own.</summary>
internal sealed class MessageFirer(SubscriptionSet consumer, Broker broker, IEventDispatcher dispatcher, CurrentFlow flow, Scopes scopes)
{
    public async Task FireAsync(DecodedMessage message, int attempt, CancellationToken token)
    {
        if (consumer.IsPrivate && message.Source == broker.Source && broker.OwnEvents.Contains(message.Sent.Id))
        {
            broker.Log.Duplicate(message.Id, message.Type);
            return;
        }

        flow.BeginWorker();

        // The whole unit of work is the message's doing: its commit fires the events that observers left in entities.
        using var cause = flow.BeginCause(message.Sent.Id);
        using var activity = broker.Spans.StartProcess(message.Content, message.Sent);
        try
        {
            var scope = scopes.Create(message.Sent.Carried);
            await using (scope.ConfigureAwait(false))
            {
                using var work = message.Subscription.Policy.Timeout is null ? null : new WorkCancellation(token);
                async Task Work(IServiceProvider services, CancellationToken workToken)
                {
                    if (await IsNewAsync(message, services, workToken).ConfigureAwait(false))
                    {
                        ValueTask Fire() => dispatcher.FireReceivedAsync(message.TakePayload(), message.Sent, attempt, services, token);
                        await (work?.AroundAsync(Fire) ?? Fire()).ConfigureAwait(false);
                    }
                }

                var transactions = scope.ServiceProvider.GetRequiredService<IResourceTransactions>().For(message.Subscription.Context);
                await transactions.RunAsync(Work, Propagation.Required, work?.Token ?? token).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            Telemetry.Fail(activity, exception);
            throw;
        }
    }

    private async ValueTask<bool> IsNewAsync(DecodedMessage message, IServiceProvider scope, CancellationToken token)
    {
        if (message is { Identity: { } identity, Subscription: { MayHaveInbox: true, Inbox: { } inbox, Context: { } context } }
            && !await inbox.TryRecordAsync(scope, context, consumer.Name, identity, token).ConfigureAwait(false))
        {
            broker.Log.Duplicate(message.Id, message.Type);
            return false;
        }

        return true;
    }
}
