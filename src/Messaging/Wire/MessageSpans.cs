using System.Diagnostics;

namespace Phased.Messaging;

/// <summary>The spans of one broker's messages, by OpenTelemetry's conventions.</summary>
internal sealed class MessageSpans(BrokerDriver driver)
{
    private static readonly ActivitySource Source = new(Telemetry.Name);

    private readonly string _system = driver.Name.ToLowerInvariant();

    public Activity? StartSend(TransportMessage message) => Source.HasListeners()
        ? Source.StartActivity($"send {message.Type}", ActivityKind.Producer, default(ActivityContext), Tags("send", message))
        : null;

    public Activity? StartProcess(TransportMessage message, EventEnvelope sent)
    {
        var span = Source.HasListeners()
            ? Source.StartActivity(
                $"process {message.Type}", ActivityKind.Consumer, sent.Trace, Tags("process", message), LinkTo(sent.Trace))
            : null;
        return Traces.Resume(span, sent);
    }

    private static ActivityLink[]? LinkTo(ActivityContext span) => span == default ? null : [new(span)];

    private KeyValuePair<string, object?>[] Tags(string operation, TransportMessage message) =>
    [
        new("messaging.system", _system),
        new("messaging.operation.name", operation),
        new("messaging.operation.type", operation),
        new("messaging.message.id", message.Id),
        .. driver.TagsOf(message),
    ];
}
