using System.Globalization;
using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>
/// Reads a query string. A filter that cannot be read is refused, because leaving it out would widen an action. A place in a list
/// that cannot be read is its beginning.
/// </summary>
internal sealed class Parameters(IQueryCollection query, View view)
{
    // The limits of DeliveryQuery.
    private const int LongestText = 4_000;
    private const int MostIds = 1_000;

    /// <summary>The search of the pages of events and observers.</summary>
    public string Search => query["q"].ToString().Trim();

    public int PageNumber => int.TryParse(query["page"], CultureInfo.InvariantCulture, out var page) ? page : 1;

    public ObserverView ObserverView => Find<ObserverView>(query["show"]) ?? ObserverView.All;

    public Position Position => new(OptionalId("after"), OptionalId("before"));

    /// <summary>Null if the address names none.</summary>
    public MessageBroker? Broker => !Has(BrokerPlan.Parameter)
        ? null
        : view.Brokers.FirstOrDefault(broker => broker.Key == Text(BrokerPlan.Parameter))
            ?? throw RefusalException.BadAddress("It names no known broker.");

    public Operation OperationAmong(IEnumerable<Operation> operations) =>
        operations.FirstOrDefault(operation => operation.Key == query["do"]) ?? throw RefusalException.BadAddress("It names no known action.");

    public bool Has(string name) => query.ContainsKey(name);

    public Guid? OptionalId(string name) => Guid.TryParse(query[name], out var id) ? id : null;

    public string? Text(string name) => query[name] switch
    {
        [] or [null or ""] => null,
        [{ Length: <= LongestText } text] => text,
        [_] => throw RefusalException.BadAddress($"“{name}” has more than {Wording.Exact(LongestText)} characters."),
        _ => throw RefusalException.BadAddress($"It has “{name}” more than once."),
    };

    public DeliveryFilter ReadFilter()
    {
        var place = Choice<SearchIn>("in") ?? SearchIn.Anything;
        var search = SearchFor(place);
        return new()
        {
            State = Choice<DeliveryState>("state"),
            Observer = Text("observer"),
            Event = Text("event"),
            Tenant = Text("tenant"),
            Outbox = Text("outbox"),
            Cause = Text("cause"),
            Behind = Text("behind") is { } first ? ParseId(first) : null,
            Search = search,
            In = search is null ? SearchIn.Anything : place,
            From = Time("from"),
            To = Time("to"),
            Ids = Ids(),
        };
    }

    private static Guid ParseId(string? text) => Guid.TryParse(text, out var id) ? id : throw RefusalException.BadAddress($"“{text}” is no id.");

    private static T? Find<T>(string? name)
        where T : struct, Enum =>
        Enum.GetValues<T>().Cast<T?>().FirstOrDefault(value => value.ToString()!.Equals(name, StringComparison.OrdinalIgnoreCase));

    private T? Choice<T>(string name)
        where T : struct, Enum =>
        Text(name) is not { } text ? null : Find<T>(text) ?? throw RefusalException.BadAddress($"“{text}” is no choice for “{name}”.");

    /// <summary>What was pasted into the box loses the spaces around it. A subject or a text that is asked for as such keeps them.</summary>
    private string? SearchFor(SearchIn place)
    {
        var search = place is SearchIn.Subject or SearchIn.Payload ? Text("q") : Text("q")?.Trim();
        return place switch
        {
            _ when string.IsNullOrEmpty(search) => null,
            SearchIn.Payload when view.Options.HidePayloads =>
                throw RefusalException.Forbidden("Payloads cannot be searched", nameof(DashboardOptions.HidePayloads)),
            SearchIn.Id or SearchIn.EventId when !Guid.TryParse(search, out _) => throw RefusalException.BadAddress($"“{search}” is no id."),
            _ => search,
        };
    }

    private DateTimeOffset? Time(string name) => Text(name) switch
    {
        null => null,
        var text when DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var time) => time,
        var text => throw RefusalException.BadAddress($"“{text}” is no time. Write one as 2030-12-31T23:59, in UTC."),
    };

    private Guid[]? Ids() => query["id"] switch
    {
        [] => null,
        { Count: > MostIds } => throw RefusalException.BadAddress($"It has more than {Wording.Exact(MostIds)} ids."),
        var texts => [.. texts.Select(ParseId).Distinct()],
    };
}
