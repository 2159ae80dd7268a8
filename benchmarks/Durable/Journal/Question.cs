using Phased.Outbox;

namespace Benchmarks.Durable.Journal;

/// <summary>A query, and the same in SQL over the outbox and the journal together, which says what its answer must be.</summary>
internal sealed record Question(DeliveryQuery Query, string Condition)
{
    public const int PageSize = 25;

    public const string AllRows = """
        (select id, event_id, state, attempts, observer, subject from phased.phased_outbox
        union all select id, event_id, state, attempts, observer, subject from phased.phased_journal) deliveries
        """;

    /// <summary>The ids of the first page.</summary>
    public async Task<Guid[]> AnswerAsync(ScratchDatabase database)
    {
        var order = Query.NewestFirst ? "desc" : "asc";
        var ids = await database.ScalarAsync<Guid[]>($"select array(select id from {AllRows} where {Condition} order by id {order} limit {PageSize})");
        return ids.Length > 0 ? ids : throw new InvalidOperationException($"No row has {Condition}.");
    }
}
