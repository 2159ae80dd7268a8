using System.Globalization;
using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>The addresses of the pages, as the client of one request must write them.</summary>
internal sealed class Links
{
    private readonly string _root;

    /// <summary>Takes the root from the request, which knows the path base, the groups' prefixes and their parameters.</summary>
    /// <param name="request">A request that matched <paramref name="route"/>.</param>
    /// <param name="route">The endpoint's route below the root.</param>
    public Links(HttpRequest request, string route)
    {
        var segments = (request.PathBase + request.Path).ToUriComponent().Split('/', StringSplitOptions.RemoveEmptyEntries);
        _root = string.Concat(segments.SkipLast(route.Count('/')).Select(segment => $"/{segment}"));
    }

    public string Home => _root.Length == 0 ? "/" : _root;

    public string Style => Link("/assets/style", ("v", Asset.Style.Version));

    public string Script => Link("/assets/script", ("v", Asset.Script.Version));

    public string Summary => Link("/summary");

    /// <summary>Where the form of a selection goes.</summary>
    public string Actions => Link("/actions");

    public string Brokers => Link("/brokers");

    public string Broker(MessageBroker broker) => $"{Brokers}#{Uri.EscapeDataString(broker.Key)}";

    public string Events(string? search = null, int page = 1) => Home + Query(("q", search), Page(page));

    public string Event(Name name) => Home + Query(("name", name.Full));

    public string Observers(string? search = null, ObserverView view = ObserverView.All, int page = 1) =>
        Link("/observers", ("q", search), ("show", view == ObserverView.All ? null : DeliveryFilter.Write(view)), Page(page));

    public string Observer(Name name) => Link("/observers", ("name", name.Alias ?? name.Full));

    public string Deliveries(DeliveryFilter? filter = null, Position? position = null) =>
        Link("/deliveries", [.. ListOf(filter, position), ("order", position is { NewestFirst: false } ? "oldest" : null)]);

    public string Delivery(Guid id) => Link($"/deliveries/{id}");

    public string DeadLetters(DeliveryFilter? filter = null, Position? position = null, Guid? done = null) =>
        Link("/dead-letters", [.. ListOf(filter is null ? null : filter with { State = null }, position), ("done", done?.ToString())]);

    public string DeadLetter(Guid id) => Link($"/dead-letters/{id}");

    /// <summary>The list that suits a filter.</summary>
    public string List(DeliveryFilter filter) => filter.State == DeliveryState.Dead ? DeadLetters(filter) : Deliveries(filter);

    /// <summary>Changes one dead letter, and then returns to a page of the list.</summary>
    public string Change(Guid id, Operation operation, DeliveryFilter filter, Position position) =>
        Link($"/dead-letters/{id}/{operation.Key}", [.. ListOf(filter with { State = null }, position)]);

    public string Subject(string? subject, string? tenant = null) => Link("/subjects", ("subject", subject), ("tenant", tenant));

    public string EventStory(Guid eventId) => Link("/subjects", ("event", eventId.ToString()));

    /// <summary>A GET asks for confirmation, and a POST acts.</summary>
    public string Action(Operation operation, DeliveryFilter filter) => Action(operation, filter.ToParameters());

    public string Action(Operation operation, MessageBroker broker) => Action(operation, [(BrokerPlan.Parameter, broker.Key)]);

    public string Action(Plan plan) => Action(plan.Operation, plan.Conditions);

    public string Run(Guid id) => Link($"/runs/{id}");

    private static (string, string?) Page(int page) => ("page", page == 1 ? null : page.ToString(CultureInfo.InvariantCulture));

    private static IEnumerable<(string, string?)> ListOf(DeliveryFilter? filter, Position? position) =>
        [.. filter?.ToParameters() ?? [], ("after", position?.After?.ToString()), ("before", position?.Before?.ToString())];

    private static QueryString Query(params (string Name, string? Value)[] query) =>
        QueryString.Create(query.Where(pair => !string.IsNullOrEmpty(pair.Value)).Select(pair => KeyValuePair.Create(pair.Name, pair.Value)));

    private string Action(Operation operation, IEnumerable<(string, string?)> conditions) => Link("/actions", [("do", operation.Key), .. conditions]);

    private string Link(string path, params (string Name, string? Value)[] query) => _root + path + Query(query);
}
