namespace Phased.Outbox;

// How a test skips the time that rows wait.
internal sealed partial class SqlOutboxStore
{
    private Sql IsFree => $"{_t.DueAt} IS NOT NULL AND {_t.Lease} IS NULL";

    public async ValueTask<IReadOnlyList<(Guid Id, DateTimeOffset DueAt)>> ReadFreeRowsAsync(Execution execution) => await session
        .QueryAsync(
            $"SELECT {_t.Id}, {_t.DueAt} FROM {_t.Table} WHERE {IsFree}",
            static reader => (reader.IdAt(0), reader.TimeAt(1)!.Value),
            execution)
        .ConfigureAwait(false);

    public ValueTask<int> BringNearerAsync(IReadOnlyList<Guid> ids, TimeSpan span, Execution execution)
    {
        var milliseconds = (long)Math.Ceiling(span.TotalMilliseconds);
        Sql change = $"UPDATE {_t.Table} SET {_t.DueAt} = {_t.DueAt} - {milliseconds}, {_t.FirstDueAt} = {_t.FirstDueAt} - {milliseconds}";
        return session.InTransactionAsync(() => session.ChangeRowsAsync(ids, change, IsFree, execution), execution);
    }
}
