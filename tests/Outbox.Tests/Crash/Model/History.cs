namespace Phased.Outbox.Tests.Crash;

/// <summary>A call whose effect has happened: for a transactional observer, one that committed.</summary>
internal sealed record Call(int Node, string Observer, DateTime At, long[] Facts)
{
    public override string ToString() => $"the call of {Observer} on node {Node} at {At:HH:mm:ss.fff} with {string.Join(", ", Facts)}";
}

/// <summary>What the outbox's journal says was delivered.</summary>
internal sealed record DeliveredRecord(string Observer, string Payload);

/// <summary>A promise that was broken, and when.</summary>
internal sealed record Violation(DateTime At, string Rule, string Text);

/// <summary>All that happened for one tenant in a run.</summary>
/// <param name="Tenant">The tenant.</param>
/// <param name="Facts">Those that were committed, by their id.</param>
/// <param name="Calls">In the order of time.</param>
/// <param name="Notes">In the order of time.</param>
internal sealed record History(TenantDatabase Tenant, Dictionary<long, Fact> Facts, List<Call> Calls, List<Note> Notes)
{
    private readonly ILookup<(string, long), Call> _callsByEvent = Calls
        .SelectMany(call => call.Facts, (call, fact) => (Call: call, Fact: fact))
        .ToLookup(one => (one.Call.Observer, one.Fact), one => one.Call);

    private readonly Dictionary<long, DateTime> _commitTimes = Notes
        .Where(note => note.Kind == NoteKind.Committed)
        .SelectMany(note => note.Facts, (note, fact) => (fact, note.At))
        .ToDictionary();

    public required List<DeliveredRecord> Records { get; init; }

    public static async Task<History> ReadAsync(TenantDatabase tenant, Journal journal)
    {
        var facts = await tenant.QueryAsync<Fact>("select id, node, kind, subject, step, due_at as DueAt from facts");
        var effects = await tenant.QueryAsync<Effect>(
            "select id, call_id as CallId, node, observer, made_at as MadeAt, fact from effects order by id");
        var notes = journal.ReadAll().Where(note => note.Tenant == tenant.Name).OrderBy(note => note.At).ToList();
        var plain = notes
            .Where(note => note.Kind == NoteKind.Called)
            .Select(note => new Call(note.Node, note.Observer, note.At, note.Facts));
        var transactional = effects.GroupBy(
            effect => (effect.CallId, effect.Node, effect.Observer, effect.MadeAt),
            effect => effect.Fact,
            (call, ids) => new Call(call.Node, call.Observer, new DateTime(call.MadeAt, DateTimeKind.Utc), [.. ids]));
        var calls = plain.Concat(transactional).OrderBy(call => call.At).ToList();
        return new History(tenant, facts.ToDictionary(fact => fact.Id), calls, notes)
        {
            Records = await tenant.QueryAsync<DeliveredRecord>("select observer, payload from phased_journal where state = 6"),
        };
    }

    public IEnumerable<Call> CallsWith(string observer, long fact) => _callsByEvent[(observer, fact)];

    /// <summary>When its writer learned that it was committed. Null if it never did, as when it was killed first.</summary>
    public DateTime? ConfirmedAt(Fact fact) => _commitTimes.TryGetValue(fact.Id, out var time) ? time : null;

    /// <summary>For finding the round in which it was written.</summary>
    public DateTime WrittenAt(Fact fact) => ConfirmedAt(fact) ?? Notes.Last(note => note.Node == fact.Node).At;
}
