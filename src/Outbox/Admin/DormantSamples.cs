using System.Runtime.CompilerServices;

namespace Phased.Outbox;

/// <summary>
/// Remembers the samples of dormant databases. Each reading of one takes a new connection, and a health probe cannot wait for
/// hundreds of those, so it gets the last sample while the next is read.
/// </summary>
internal sealed class DormantSamples(OutboxWorkers workers)
{
    /// <summary>After how many milliseconds a sample is read again.</summary>
    private const double FreshFor = 30_000;

    private readonly ConditionalWeakTable<OutboxDatabase, Reading> _readings = [];
    private Task _refreshing = Task.CompletedTask;

    /// <summary>Returns null unless the database is dormant, its worker can use it, and nothing has happened to it here since.</summary>
    public OutboxSample? Recall(OutboxDatabase database) =>
        database.IsDormant && workers.Find(database)?.IsFailing != true
        && _readings.TryGetValue(database, out var reading) && database.Traffic.LatestAt < reading.At
            ? reading.Sample
            : null;

    public void Forget(OutboxDatabase database) => _readings.Remove(database);

    public async ValueTask<OutboxSample?> ReadAsync(OutboxDatabase database, IOutboxStore store, int deadLetters, Execution execution)
    {
        // The result of a call that has just ended may still be on its way.
        var at = Moment.Now - Traffic.Pause;
        var sample = await store.SampleAsync(deadLetters, execution).ConfigureAwait(false);
        _readings.AddOrUpdate(database, new Reading(sample, at));
        return sample;
    }

    /// <summary>
    /// Reads the old ones again, one after the other. One that fails is forgotten, so that the next probe asks and reports it.
    /// </summary>
    public void Refresh(IEnumerable<OutboxDatabase> databases, int deadLetters)
    {
        var old =
            databases.Where(database => _readings.TryGetValue(database, out var reading) && Moment.Now - reading.At > FreshFor).ToList();
        async Task ReadAllAsync()
        {
            foreach (var database in old)
            {
                Task reading = database.AskAsync(
                    (store, execution) => ReadAsync(database, store, deadLetters, execution), database.Patience, default);
                await reading.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                if (!reading.IsCompletedSuccessfully)
                {
                    Forget(database);
                }
            }
        }

        if (old.Count > 0 && _refreshing.IsCompleted)
        {
            _refreshing = Detached.Run(ReadAllAsync);
        }
    }

    private sealed record Reading(OutboxSample Sample, double At);
}
