using System.Diagnostics;

namespace Phased;

/// <summary>A message that has been read, and is ready to be fired.</summary>
/// <param name="Subscription">Whose it is.</param>
/// <param name="Envelope">The CloudEvent.</param>
/// <param name="Payload">The event for the first fire.</param>
/// <param name="OrderKey">The key of an <see cref="IOrderedEvent"/>.</param>
internal sealed record Opened(Subscription Subscription, Envelope Envelope, object Payload, string? OrderKey)
{
    /// <summary>How often it has reached the observers.</summary>
    public int Fires { get; set; }
}

/// <summary>Fires a message as an ordinary event, in a scope and a transaction of its own.</summary>
internal sealed class MessageFirer(Transport transport, ServiceQueue queue)
{
    private static readonly ActivitySource Spans = new(Telemetry.Name);

    private readonly Bus _bus = transport.Bus;

    public async Task FireAsync(Opened message, CancellationToken token)
    {
        var envelope = message.Envelope;
        if (queue.IsPrivate && envelope.Source == transport.Format.Source && transport.OwnEvents.Contains(envelope.EventId))
        {
            transport.Logger.Duplicate(envelope.Id, envelope.Type);
            return;
        }

        using var activity = StartActivity(envelope);
        try
        {
            var scope = _bus.Scopes.Create(envelope.Carried);
            await using (scope.ConfigureAwait(false))
            {
                ValueTask Body(IServiceProvider services, CancellationToken token) => FireOnceAsync(message, services, token);
                await _bus.Work.RunAsync(scope.ServiceProvider, message.Subscription.Resource, Propagation.Required, Body, async: true, token).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            Telemetry.Fail(activity, exception);
            throw;
        }
    }

    private async ValueTask FireOnceAsync(Opened message, IServiceProvider scope, CancellationToken token)
    {
        var (subscription, envelope) = (message.Subscription, message.Envelope);
        if (subscription.MayHaveInbox && !await transport.Inbox!.TryRecordAsync(scope, subscription.Context!, queue.Name, envelope.Identity, token).ConfigureAwait(false))
        {
            transport.Logger.Duplicate(envelope.Id, envelope.Type);
            return;
        }

        // The observers of a failed attempt may have changed the object.
        var payload = message.Fires++ == 0 ? message.Payload : transport.Format.ReadData(envelope, subscription.Type);
        var source = new EventSource(_bus, scope) { ReceivedId = envelope.EventId };
        await _bus.Dispatcher.FireAsync(source, _bus.Planner.PlanForReceived(payload.GetType()), payload, waiter: null, async: true, token).ConfigureAwait(false);
    }

    private Activity? StartActivity(Envelope envelope)
    {
        var trace = envelope.Trace;
        if (!Spans.HasListeners())
        {
            // Nobody records Phased's spans, but the observers' logs and calls still belong to the sender's trace.
            return trace == default ? null : new Activity(Telemetry.Name) { TraceStateString = trace.TraceState }.SetParentId(trace.TraceId, trace.SpanId, trace.TraceFlags).Start();
        }

        TagList tags = new()
        {
            { "messaging.system", "rabbitmq" },
            { "messaging.operation.name", "process" },
            { "messaging.operation.type", "process" },
            { "messaging.message.id", envelope.Id },
            { "messaging.rabbitmq.destination.routing_key", envelope.Type },
            { Telemetry.EventTag, $"{transport.Options.Exchange}:{envelope.Type}" },
        };
        return Spans.StartActivity($"process {envelope.Type}", ActivityKind.Consumer, trace, tags, trace == default ? null : [new ActivityLink(trace)]);
    }
}
