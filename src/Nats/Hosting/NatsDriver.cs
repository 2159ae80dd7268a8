using System.Text;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>NATS's names, and its rules for them.</summary>
internal sealed class NatsDriver(NatsOptions options, IServiceProvider root) : BrokerDriver(options)
{
    private const int LongestName = 255;

    private static readonly string SubjectRule =
        $"It must have 1 to {LongestName} bytes, in words with single dots between them, "
        + "and no white space, control character, quote, '\\', '*' or '>'.";

    private readonly NatsOptions _options = options;

    public override string Name => "NATS";

    public override string DestinationSetting => nameof(RouteOptions.SubjectPrefix);

    public override string DefaultDestination => _options.SubjectPrefix;

    public override string ConsumerName => $"{Names.From(_options.SubjectPrefix)}_{Names.From(_options.Service)}";

    public override string DeadLetterPlace => DeadLetterStream.NameOf(ConsumerName);

    public override Type Publisher => typeof(NatsPublisher);

    public override string DestinationOf(RouteOptions route, string eventName) => route.SubjectPrefix ?? DefaultDestination;

    public override IEnumerable<string> FindFaults()
    {
        if (FindPrefixFault(_options.SubjectPrefix) is { } fault)
        {
            yield return fault;
        }

        if (_options.AckWait < TimeSpan.FromSeconds(1) || _options.AckWait > TimeSpan.FromHours(1))
        {
            yield return $"AckWait is {_options.AckWait}, but it must be from one second to one hour.";
        }
    }

    // The URL itself stays out of the messages, because it may hold a password.
    public override IEnumerable<string> FindConnectionFaults()
    {
        if (_options.Url is { } url)
        {
            return url.Split(',').All(IsServer) ? [] : ["Url must have the form nats://host:port, or the same with tls, ws or wss."];
        }

        if (_options.ClientOptions is { } client)
        {
            // The client's default is localhost, which nobody has chosen.
            return client.Url != NatsOpts.Default.Url && client.Url.Split(',').All(IsServer)
                ? []
                : ["Url is not set, and ClientOptions names no server other than the client's default. Set Url to the server's address."];
        }

        return root.GetService<IServiceProviderIsService>() is { } known
            && !known.IsService(typeof(INatsConnection)) && !known.IsService(typeof(INatsClient))
            ? ["Url is not set, and no INatsConnection or INatsClient is registered. "
                + "Set it to the server's address, or register a connection."]
            : [];
    }

    public override string? FindFault(MessageRoute route)
    {
        if (!IsSubject(route.EventName))
        {
            return $"the event name '{route.EventName}' cannot be part of a subject. {SubjectRule}";
        }

        if (route.Destination is "")
        {
            return IsReserved(route.EventName)
                ? $"the event name '{route.EventName}' is a reserved subject. Give it a SubjectPrefix."
                : null;
        }

        return route.Destination == DefaultDestination ? null : FindPrefixFault(route.Destination);
    }

    public override IEnumerable<KeyValuePair<string, object?>> TagsOf(TransportMessage message) =>
        [new("messaging.destination.name", Names.SubjectOf(message.Destination, message.Type ?? ""))];

    public override IMessageTransport CreateTransport(IReadOnlyList<MessageRoute> published) =>
        new NatsTransport(_options, ConsumerName, published, root);

    private static string? FindPrefixFault(string? prefix) => prefix switch
    {
        "" => null,
        _ when !IsSubject(prefix) => $"SubjectPrefix is '{prefix}', which cannot be part of a subject. {SubjectRule}",
        _ when IsReserved(prefix) =>
            $"SubjectPrefix is '{prefix}', but subjects that begin with '$', '_INBOX' or '{Names.DeadPrefix}' are reserved.",
        _ => null,
    };

    private static bool IsSubject([NotNullWhen(true)] string? text) =>
        text is not null
        && Encoding.UTF8.GetByteCount(text) <= LongestName
        && !text.Split('.').Contains("")
        && !text.Any(c => char.IsWhiteSpace(c) || char.IsControl(c) || c is '*' or '>' or '"' or '\\');

    private static bool IsReserved(string subject) => subject.Split('.')[0] is ['$', ..] or "_INBOX" or Names.DeadPrefix;

    /// <summary>The client takes a server without a scheme too.</summary>
    private static bool IsServer(string url) =>
        Uri.TryCreate(url.Contains("://", StringComparison.Ordinal) ? url.Trim() : $"nats://{url.Trim()}", UriKind.Absolute, out var uri)
        && uri is { Scheme: "nats" or "tls" or "ws" or "wss", Host.Length: > 0 };
}
