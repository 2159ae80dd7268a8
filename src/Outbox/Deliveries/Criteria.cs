using System.Text;

namespace Phased.Outbox;

/// <summary>A query in two parts: what a database can answer, and what is checked here of each row that it returns.</summary>
internal sealed class Criteria
{
    /// <exception cref="ArgumentException">The query is past a limit, or has a name that may mean several things.</exception>
    public Criteria(DeliveryQuery query, OutboxDirectory directory)
    {
        Validate(query);
        Query = query with { Text = query.Text is "" ? null : query.Text };
        var (afterCursor, beforeCursor) = query.NewestFirst ? (null, query.After) : (query.After, (Guid?)null);
        Filter = new RowFilter
        {
            Ids = query.Id is { } id ? (query.Ids?.Contains(id) == false ? [] : [id]) : query.Ids,
            Above = new[] { afterCursor, query.From is { } from ? RowIds.Before(from) : null }.Max(),
            Below = new[] { beforeCursor, query.To is { } to ? RowIds.After(to) : null }.Min(),
            EventId = query.EventId,
            CausedBy = query.CausedBy,
            State = query.State ?? (query.WaitsFor is null ? null : DeliveryState.Blocked),
            Observers = query.Observer is { } observer ? directory.NamesOfObserver(observer).FindAll(CanBeStored) : null,
            EventNames = query.EventName is { } name ? directory.NamesOfEvent(name).FindAll(CanBeStored) : null,
            SubjectKey = query.Subject is { } subject ? SubjectKeys.Of(subject) : null,
            Word = Query.Text is { } text ? PayloadText.WordOf(text) : null,
            WaitsFor = query.WaitsFor,
        };
        Marks = query.Counted is { } counted ? CountMarks.Read(counted) : null;
    }

    public DeliveryQuery Query { get; }

    public RowFilter Filter { get; }

    /// <summary>Null unless it is kept to what was counted.</summary>
    public Dictionary<string, OutboxMark>? Marks { get; }

    public bool MatchesNothing =>
        Query is { Limit: 0 } or { Subject: "" } or { WaitsFor: not null, State: not (null or DeliveryState.Blocked) }
        || Filter is { Ids.Count: 0 } or { Observers: [] } or { EventNames: [] };

    /// <summary>Whether every row that meets the <see cref="Filter"/> matches.</summary>
    public bool IsExact => Query is { Subject: null, Text: null, Tenant: null, Cause: null };

    public bool NeedsPayloads => Query is not { Subject: null, Text: null };

    public bool Accepts(OutboxDatabase database, Delivery delivery, TenantNames tenants) =>
        (Query.Subject is not { } subject || subject == delivery.Subject)
        && (Query.Text is not { } text || PayloadText.Contains(delivery.Payload, text))
        && (Query.Tenant is not { } tenant || tenants.Matches(tenant, database, delivery))
        && (Query.Cause is not { } cause || cause == Causes.Of(delivery.Error));

    /// <summary>A database would refuse to compare with such a name, and none has it.</summary>
    private static bool CanBeStored(string name) =>
        !name.Contains('\0', StringComparison.Ordinal) && Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(name)) == name;

    private static void Validate(DeliveryQuery query)
    {
        ArgumentNullException.ThrowIfNull(query);
        string?[] texts = [query.Observer, query.EventName, query.Subject, query.Text, query.Outbox, query.Tenant, query.Cause];
        var fault = query switch
        {
            { Limit: < 0 } => $"has a {nameof(query.Limit)} of {query.Limit}. Leave it out, or make it zero or more.",
            { State: { } state } when !Enum.IsDefined(state) =>
                $"has the {nameof(query.State)} {state}, which is no {nameof(DeliveryState)}.",
            { Ids.Count: > SqlSession.LongestList } => $"has over {SqlSession.LongestList} {nameof(query.Ids)}. Split it.",
            _ when Array.Exists(texts, static text => text?.Length > DeliveryQuery.LongestText) =>
                $"has a text of over {DeliveryQuery.LongestText} characters. Search for a part of it with {nameof(query.Text)}.",
            _ => null,
        };
        if (fault is not null)
        {
            throw new ArgumentException($"The query {fault}", nameof(query));
        }
    }
}
