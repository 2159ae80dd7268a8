using System.Globalization;

namespace Phased.Dashboard;

/// <summary>What every page of one request needs. It writes each name the same way everywhere, as a link to what it names.</summary>
/// <param name="Links">The addresses.</param>
/// <param name="Names">The names of observers and events.</param>
/// <param name="Options">What the user may do and see.</param>
/// <param name="Directory">Null if there is no outbox.</param>
/// <param name="Brokers">The brokers, if there are any.</param>
/// <param name="Now">The time of the request.</param>
internal sealed record View(
    Links Links, Names Names, DashboardOptions Options, OutboxDirectory? Directory, IReadOnlyList<MessageBroker> Brokers, DateTimeOffset Now)
{
    private const int LongestSubject = 80;

    public bool HasOutbox => Directory is not null;

    public bool HasBrokers => Brokers.Count > 0;

    public bool HasJournal => Directory is { HasJournal: true };

    /// <summary>Whether every outbox has a journal, so that no finished delivery is missing for lack of one.</summary>
    public bool KeepsAllFinished => Directory is { HasJournal: true, LacksJournal: false };

    /// <summary>What stands beside a name: the stored one where it differs, and the namespace where two names are the same.</summary>
    public static Html Aside(Name name) => $"{Aside(name.Alias)}{Aside(name.Home is null ? null : $"in {name.Home}")}";

    public Html Observer(BoundObserver observer)
    {
        var name = Names.Of(observer);
        return $"""<a href="{Links.Observer(name)}" title="{name.Full}">{name.Text}</a>{Aside(name)}""";
    }

    /// <summary>An observer that this instance does not have is known only by its rows.</summary>
    public Html Observer(string storedName) => Names.FindObserver(storedName) is { } observer
        ? Observer(observer)
        : Unknown(storedName, new() { Observer = storedName });

    public Html Event(Type type)
    {
        var name = Names.Of(type);
        return $"""<a href="{Links.Event(name)}" title="{name.Full}">{name.Text}</a>{Aside(name)}""";
    }

    public Html Event(string storedName) =>
        Names.FindEvent(storedName) is { } type ? Event(type) : Unknown(storedName, new() { Event = storedName });

    public Html Broker(MessageBroker broker) => $"""<a href="{Links.Broker(broker)}">{broker.Driver.Name}</a>""";

    public Html Subject(string subject, string? tenant) =>
        $"""<a class="subject" href="{Links.Subject(subject, tenant)}" title="See its story">{Preview.Of(subject, LongestSubject)}</a>""";

    public Html Subject(DeliveryDetails details) =>
        details.Delivery.Subject is { Length: > 0 } subject ? Subject(subject, details.Tenant) : Html.Empty;

    public Html Delivery(Guid id) => $"""<a class="id" href="{Links.Delivery(id)}">{id}</a>""";

    /// <summary>The name of an event, without a link.</summary>
    public string EventText(string storedName) => Names.FindEvent(storedName) is { } type ? Names.Of(type).Text : storedName;

    /// <summary>Such as "OrderPlaced for Shipping.Ship", without links.</summary>
    public string Title(Delivery delivery) =>
        $"{EventText(delivery.EventName)} for {Names.FindObserver(delivery.Observer)?.Name ?? delivery.Observer}";

    public Html Time(DateTimeOffset time) => Time(time, Wording.Relative(time, Now));

    public Html ExactTime(DateTimeOffset time) => Time(time, $"{Wording.Utc(time)}, {Wording.Relative(time, Now)}");

    private static Html Time(DateTimeOffset time, string text) =>
        $"""<time datetime="{time.ToString("u", CultureInfo.InvariantCulture)}" title="{Wording.Utc(time)}">{text}</time>""";

    private static Html Aside(string? text) => Html.If(text is not null, $""" <span class="alias">{text}</span>""");

    private Html Unknown(string storedName, DeliveryFilter itsRows) =>
        $"""<a href="{Links.Deliveries(itsRows)}">{storedName}</a> <span class="tag waiting">unknown to this instance</span>""";
}
