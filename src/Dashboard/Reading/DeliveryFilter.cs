using System.Globalization;

namespace Phased.Dashboard;

/// <summary>Where the text of the search box is looked for.</summary>
internal enum SearchIn
{
    /// <summary>In the first of the others that has it. <see cref="DeliveryFinder"/> decides.</summary>
    Anything,
    Subject,
    Payload,
    Id,
    EventId,
}

/// <summary>The deliveries that an address stands for. A list and an action take the same parameters.</summary>
internal sealed record DeliveryFilter
{
    public static DeliveryFilter None { get; } = new();

    public DeliveryState? State { get; init; }

    public string? Observer { get; init; }

    public string? Event { get; init; }

    public string? Tenant { get; init; }

    public string? Outbox { get; init; }

    public string? Cause { get; init; }

    /// <summary>The delivery that holds them up.</summary>
    public Guid? Behind { get; init; }

    public string? Search { get; init; }

    public SearchIn In { get; init; }

    public DateTimeOffset? From { get; init; }

    public DateTimeOffset? To { get; init; }

    /// <summary>The deliveries that were selected one by one.</summary>
    public Guid[]? Ids { get; init; }

    /// <summary>Whether it asks for nothing but perhaps a state.</summary>
    public bool TakesAll => this with { State = null } == None;

    public bool IsOnlyASelection => Ids is not null && (this with { Ids = null }).TakesAll;

    public static DeliveryFilter Of(Guid id) => new() { Ids = [id] };

    /// <summary>Writes a time in UTC, as a <c>datetime-local</c> field takes it.</summary>
    public static string? Write(DateTimeOffset? time) => time?.UtcDateTime.ToString("yyyy-MM-ddTHH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture);

    public static string Write<T>(T choice)
        where T : struct, Enum => choice.ToString().ToLowerInvariant();

    public DeliveryQuery ToQuery()
    {
        var query = new DeliveryQuery
        {
            State = State,
            Observer = Observer,
            EventName = Event,
            Tenant = Tenant,
            Outbox = Outbox,
            Cause = Cause,
            WaitsFor = Behind,
            From = From,
            To = To,
            Ids = Ids,
        };
        return Search is null ? query : In switch
        {
            SearchIn.Subject => query with { Subject = Search },
            SearchIn.Payload => query with { Text = Search },
            SearchIn.Id => query with { Id = Guid.Parse(Search) },
            SearchIn.EventId => query with { EventId = Guid.Parse(Search) },
            _ => throw new InvalidOperationException("It is not yet decided where the search looks."),
        };
    }

    public IEnumerable<(string Name, string? Value)> ToParameters() =>
    [
        ("state", State is { } state ? Write(state) : null),
        ("observer", Observer),
        ("event", Event),
        ("tenant", Tenant),
        ("outbox", Outbox),
        ("cause", Cause),
        ("behind", Behind?.ToString()),
        ("q", Search),
        ("in", Search is null || In == SearchIn.Anything ? null : Write(In)),
        ("from", Write(From)),
        ("to", Write(To)),
        .. (Ids ?? []).Select(id => ("id", (string?)id.ToString())),
    ];
}
