namespace Phased.Outbox;

/// <summary>Works out through which indexes the rows of a filter are found.</summary>
internal sealed class IndexWalks(SqlSession session, RowFilter filter)
{
    private static readonly Sql All = Sql.Raw("1 = 1");

    private readonly OutboxTables _outbox = session.Tables;
    private readonly SqlDialect _dialect = session.Dialect;
    private readonly RowStates _states = new(session);

    private enum Member
    {
        Ids,
        Subject,
        CausedBy,
        EventId,
        State,
        Observer,
        Other,
    }

    /// <summary>The outbox comes first, so that a row which moves to the journal between two statements is not missed.</summary>
    public async ValueTask<List<IndexWalk>> ListAsync(Execution execution)
    {
        List<IndexWalk> walks = filter.State > DeliveryState.Delivered ? [] : await InOutboxAsync(execution).ConfigureAwait(false);
        if (_outbox.Journal is { } journal && !(filter.State < DeliveryState.Delivered))
        {
            walks.AddRange(InEither(journal) ?? InJournal(journal));
        }

        return walks;
    }

    /// <summary>The part must have no wildcard.</summary>
    private static string Containing(string part) => $"%{part}%";

    private static Sql IsOneOf(Sql column, IReadOnlyList<string> names) =>
        $"{column} IN ({Sql.Join(", ", names, static name => $"{name}")})";

    private async ValueTask<List<IndexWalk>> InOutboxAsync(Execution execution)
    {
        var t = _outbox;
        if (InEither(t) is { } walks)
        {
            return walks;
        }

        var dead = AmongDeadLetters();
        if (filter.State == DeliveryState.Dead)
        {
            return dead ?? [Walk(t, Member.State, _states.Is(DeliveryState.Dead), t.State)];
        }

        // No index has the pending rows in order. While they are few, that beats looking for them among all dead letters.
        var others = filter.State is null ? dead : [];
        var ids = others is null
            ? null
            : await new FewPendingRows(session).FindAsync(filter.State, Checks(t), execution).ConfigureAwait(false);
        if (others is null || ids is null)
        {
            return [Walk(t, answered: null, All, lead: null)];
        }

        if (ids.Count == 0)
        {
            return others;
        }

        // One that has died since is left to the others, so that it is not counted twice.
        List<Sql> checks = [$"{t.State} <> {RowState.Dead}", .. Checks(t)];
        return [new(t, $"{t.Id} {_dialect.IsIn(ids)}", Lead: null, checks), .. others];
    }

    /// <summary>Null unless one of the two indexes that the journal adds for dead letters applies.</summary>
    private List<IndexWalk>? AmongDeadLetters()
    {
        var t = _outbox;
        Sql isDead = $"{t.State} > {RowState.Done} AND {_states.Is(DeliveryState.Dead)}";
        IndexWalk By(Member member, Sql column, Sql condition) =>
            new(t, $"{isDead} AND {condition}", column, Checks(t, member, Member.State));

        return filter switch
        {
            _ when t.Journal is null => null,
            { EventId: { } id } => [By(Member.EventId, t.EventId, $"{t.EventId} = {id}")],
            { Observers: { } names } => [.. names.Select(name => By(Member.Observer, t.Observer, _dialect.Seek(t.Observer, name)))],
            _ => null,
        };
    }

    private List<IndexWalk>? InEither(OutboxTables t) => filter switch
    {
        { Ids: { } ids } => [Walk(t, Member.Ids, $"{t.Id} {_dialect.IsIn(ids)}", lead: null)],
        _ when _outbox.Journal is null => null,
        { SubjectKey: { } key } => [Walk(t, Member.Subject, $"{t.Subject} = {key}", t.Subject), WrittenWithoutJournal(t)],
        { CausedBy: { } cause } => [Walk(t, Member.CausedBy, $"{t.CausedBy} = {cause}", t.CausedBy), WrittenWithoutJournal(t)],
        _ => null,
    };

    /// <summary>Such rows have their subject only in the payload, and their cause only in the headers.</summary>
    private IndexWalk WrittenWithoutJournal(OutboxTables t) => Walk(t, answered: null, $"{t.Subject} IS NULL", t.Subject);

    private List<IndexWalk> InJournal(OutboxTables t) => filter switch
    {
        { EventId: { } id } => [Walk(t, Member.EventId, $"{t.EventId} = {id}", t.EventId)],
        { State: { } state and not DeliveryState.Delivered } =>
            [Walk(t, Member.State, $"{t.State} > {RowState.Delivered} AND {t.State} = {RowStates.NumberOf(state)}", t.State)],
        { Observers: { } names } => [.. names.Select(name => Walk(t, Member.Observer, _dialect.Seek(t.Observer, name), t.Observer))],
        _ => [Walk(t, answered: null, All, lead: null)],
    };

    private IndexWalk Walk(OutboxTables t, Member? answered, Sql stretch, Sql? lead) => new(t, stretch, lead, Checks(t, answered));

    private List<Sql> Checks(OutboxTables t, params Member?[] answered) =>
        [.. ChecksOn(t).Where(check => !answered.Contains(check.Member)).Select(static check => check.Condition)];

    /// <summary>The ids and the subject are missing, since an index answers them wherever a column can.</summary>
    private IEnumerable<(Member Member, Sql Condition)> ChecksOn(OutboxTables t)
    {
        var isOutbox = t == _outbox;
        if (filter.Observers is { } observers)
        {
            yield return (Member.Observer, IsOneOf(t.Observer, observers));
        }

        if (filter.EventNames is { } events)
        {
            yield return (Member.Other, IsOneOf(t.EventName, events));
        }

        if (filter.EventId is { } eventId)
        {
            yield return (Member.EventId, $"{t.EventId} = {eventId}");
        }

        if (filter.CausedBy is { } cause)
        {
            yield return (Member.CausedBy, $"{t.Headers} LIKE {Containing(RowFormat.HeaderOfCause(cause))}");
        }

        if (filter.State is { } state)
        {
            yield return (Member.State, $"{(isOutbox ? _states.Number(filter.StartedHere) : t.State)} = {RowStates.NumberOf(state)}");
        }

        if (filter.WaitsFor is { } first)
        {
            Sql isAlike = $"w.{t.OrderKey} = r.{t.OrderKey} AND w.{t.Observer} = r.{t.Observer}";
            yield return (Member.Other, $"EXISTS (SELECT 1 FROM {t.Table} w WHERE w.{t.Id} = {first} AND {isAlike})");
        }

        if (filter.AsOf is not null && isOutbox)
        {
            yield return (Member.Other, _states.HasNotFailedSince(filter.AsOf.Value));
        }

        if (filter.AsOf is not null && _outbox.Journal is not null)
        {
            yield return (Member.Other, _states.IsNotSince($"COALESCE({t.FinishedAt}, 0)", filter.AsOf.Value));
        }

        if (filter.LastSeq is { } last && isOutbox)
        {
            yield return (Member.Other, $"{t.Seq} <= {last}");
        }

        if (filter.Word is { } word)
        {
            yield return (Member.Other, $"LOWER({t.Payload}) LIKE {Containing(word)}");
        }
    }
}
