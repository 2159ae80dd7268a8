using System.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>A message that has been read, and is ready to be fired.</summary>
/// <param name="Queue">Where it came from.</param>
/// <param name="Subscription">Whose it is.</param>
/// <param name="CloudEvent">The CloudEvent.</param>
/// <param name="Payload">The event for the first fire.</param>
/// <param name="OrderKey">The key of an <see cref="IOrderedEvent"/>.</param>
internal sealed record DecodedMessage(
    ServiceQueue Queue, Subscription Subscription, ReceivedCloudEvent CloudEvent, object Payload, string? OrderKey)
{
    /// <summary>How often it has reached the observers.</summary>
    public int Fires { get; set; }
}

/// <summary>Fires a message as an ordinary event, in a scope and a transaction of its own.</summary>
internal sealed class MessageFirer(
    IOptions<RabbitMqOptions> options,
    IEventDispatcher dispatcher,
    CurrentFlow flow,
    Scopes scopes,
    MessageFormat format,
    OwnEvents ownEvents,
    RabbitMqLog log)
{
    private static readonly ActivitySource Spans = new(Telemetry.Name);

    public async Task FireAsync(DecodedMessage message, CancellationToken token)
    {
        var cloudEvent = message.CloudEvent;
        if (message.Queue.IsPrivate && cloudEvent.Source == format.Source && ownEvents.Contains(cloudEvent.EventId))
        {
            log.Duplicate(cloudEvent.Id, cloudEvent.Type);
            return;
        }

        // The whole unit of work is the message's doing: its commit fires the events that observers left in entities.
        using var cause = flow.BeginCause(cloudEvent.EventId);
        using var activity = StartActivity(cloudEvent);
        try
        {
            var scope = scopes.Create(cloudEvent.Carried);
            await using (scope.ConfigureAwait(false))
            {
                using var work = message.Subscription.Policy.Timeout is null ? null : new WorkCancellation(token);
                async Task Work(IServiceProvider services, CancellationToken workToken)
                {
                    if (await IsNewAsync(message, services, workToken).ConfigureAwait(false))
                    {
                        ValueTask Fire() => FireOnceAsync(message, services, token);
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
        var (subscription, cloudEvent) = (message.Subscription, message.CloudEvent);
        if (subscription is { MayHaveInbox: true, Inbox: { } inbox, Context: { } context }
            && !await inbox.TryRecordAsync(scope, context, message.Queue.Name, cloudEvent.Identity, token).ConfigureAwait(false))
        {
            log.Duplicate(cloudEvent.Id, cloudEvent.Type);
            return false;
        }

        return true;
    }

    private ValueTask FireOnceAsync(DecodedMessage message, IServiceProvider scope, CancellationToken token)
    {
        // The observers of a failed attempt may have changed the object.
        var payload = message.Fires++ == 0 ? message.Payload : format.ReadData(message.CloudEvent, message.Subscription.Type);
        return dispatcher.FireReceivedAsync(payload, message.CloudEvent.EventId, message.CloudEvent.CausedBy, scope, token);
    }

    private Activity? StartActivity(ReceivedCloudEvent cloudEvent)
    {
        var trace = cloudEvent.Trace;
        if (!Spans.HasListeners())
        {
            // Nobody records Phased's spans, but the observers' logs and calls still belong to the sender's trace.
            return trace == default ? null : new Activity(Telemetry.Name) { TraceStateString = trace.TraceState }
                .SetParentId(trace.TraceId, trace.SpanId, trace.TraceFlags)
                .Start();
        }

        TagList tags = new()
        {
            { "messaging.system", "rabbitmq" },
            { "messaging.operation.name", "process" },
            { "messaging.operation.type", "process" },
            { "messaging.message.id", cloudEvent.Id },
            { "messaging.rabbitmq.destination.routing_key", cloudEvent.Type },
            { "messaging.destination.name", $"{options.Value.Exchange}:{cloudEvent.Type}" },
        };
        return Spans.StartActivity(
            $"process {cloudEvent.Type}", ActivityKind.Consumer, trace, tags, trace == default ? null : [new ActivityLink(trace)]);
    }
}
