using System.Runtime.CompilerServices;

namespace Phased.Extensibility;

/// <summary>
/// Shows and mends the outboxes of all sources and tenants. It is a singleton service. With EF Core, <c>IOutbox</c> is its stable form.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public sealed class OutboxAdmin
{
    private readonly OutboxRegistry _registry;
    private readonly OutboxWorkers _workers;
    private readonly RegisteredSource? _only;

    internal OutboxAdmin(OutboxRegistry registry, OutboxWorkers workers, RegisteredSource? only = null) =>
        (_registry, _workers, _only) = (registry, workers, only);

    /// <summary>Whether some source has an outbox, or may have one. If none has, everything is empty.</summary>
    public bool HasOutbox => Sources.Any(registered => registered.Source.MayHaveOutbox);

    /// <summary>Whether some source that has an outbox has given a connection.</summary>
    public bool ReachesAnOutbox => Sources.Any(registered => registered.Databases.Any());

    private RegisteredSource[] Sources => _only is null ? _registry.Sources : [_only];

    /// <summary>Returns the outboxes of one context, or null if it is not registered or has none.</summary>
    public OutboxAdmin? For(Type contextType) =>
        Array.Find(Sources, one => one.Source.ContextType == contextType && one.Source.HasOutbox != false) is { } found ? For(found) : null;

    /// <summary>Says of each source that may have an outbox and gives no connection why that is so.</summary>
    public async Task<IReadOnlyList<string>> FindObstaclesAsync(CancellationToken cancellationToken = default)
    {
        if (_registry.Unreached.Any())
        {
            await _registry.ListAsync(cancellationToken).ConfigureAwait(false);
        }

        return [.. Sources.Where(registered => registered.IsUnreached).Select(registered => registered.Obstacle)];
    }

    /// <summary>Counts the rows.</summary>
    public async Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default) =>
        (await ReadStatusAsync(cancellationToken).ConfigureAwait(false)).Status;

    /// <summary>Lists each outbox's dead letters, oldest event first. They are read in pages, and may be retried or discarded meanwhile.</summary>
    public async IAsyncEnumerable<DeadLetter> ListDeadAsync([EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        var execution = Execution.Asynchronous(cancellationToken);
        foreach (var database in await ListDatabasesAsync(cancellationToken).ConfigureAwait(false))
        {
            List<DeadLetter>? page = null;
            do
            {
                // No connection is held between pages, and a page holds only the start of a large payload.
                var after = page?[^1].Id;
                ValueTask<List<DeadLetter>> Read(IOutboxStore store) =>
                    store.ReadDeadAsync(after, IOutboxStore.BatchSize, StoredRow.InlineSize, execution);
                page = await database.RunAsync(Read, execution).ConfigureAwait(false);
                foreach (var letter in page)
                {
                    var whole = letter.Payload.Length < StoredRow.InlineSize
                        ? letter
                        : await database.RunAsync(store => store.FindDeadAsync(letter.Id, execution), execution).ConfigureAwait(false);
                    if (whole is not null)
                    {
                        yield return whole;
                    }
                }
            }
            while (page.Count == IOutboxStore.BatchSize);
        }
    }

    /// <summary>Reads one page of dead letters through an index, oldest event first.</summary>
    /// <param name="after">The id that the previous page ended with, or null for the first page.</param>
    /// <param name="count">How many to read at most.</param>
    /// <param name="payloadLength">How many characters of each payload to read at most.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    public async Task<IReadOnlyList<DeadLetter>> ReadPageAsync(
        Guid? after, int count, int payloadLength, CancellationToken cancellationToken = default)
    {
        var pages = await ReadAllAsync((store, execution) => store.ReadDeadAsync(after, count, payloadLength, execution), cancellationToken)
            .ConfigureAwait(false);
        return [.. pages.SelectMany(page => page).OrderBy(letter => letter.Id).Take(count)];
    }

    /// <summary>Reads one dead letter whole, or returns null if there is none with that id.</summary>
    public async Task<DeadLetter?> FindAsync(Guid id, CancellationToken cancellationToken = default)
    {
        var found = await ReadAllAsync((store, execution) => store.FindDeadAsync(id, execution), cancellationToken).ConfigureAwait(false);
        return found.Find(letter => letter is not null);
    }

    /// <summary>Makes a dead letter due at once, with a fresh count of attempts. Returns false if there is none with that id.</summary>
    public Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default)
    {
        var execution = Execution.Asynchronous(cancellationToken);
        return ChangeAsync(database => database.RunAsync(store => store.RetryAsync(id, execution), execution).AsTask(), cancellationToken);
    }

    /// <summary>Deletes a dead letter. The events that waited behind it go on. Returns false if there is none with that id.</summary>
    public Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default)
    {
        // It shares the worker's way of passing a key on, which blocks, so it runs on the thread pool.
        bool Discard(OutboxDatabase database) =>
            database.RunAsync(store => new ValueTask<bool>(store.Discard(id)), new Execution(IsSynchronous: true, cancellationToken)).Finish();
        return ChangeAsync(database => Task.Run(() => Discard(database), cancellationToken), cancellationToken);
    }

    internal OutboxAdmin For(RegisteredSource source) => new(_registry, _workers, source);

    internal async Task<(OutboxStatus Status, TimeSpan Age)> ReadStatusAsync(CancellationToken cancellationToken)
    {
        var all = await ReadAllAsync(static (store, execution) => store.ReadStatusAsync(execution), cancellationToken).ConfigureAwait(false);
        var status = new OutboxStatus
        {
            Pending = all.Sum(found => found.Status.Pending),
            Dead = all.Sum(found => found.Status.Dead),
            OldestDueAt = all.Min(found => found.Status.OldestDueAt),
        };
        return (status, all.Select(found => found.Age).DefaultIfEmpty().Max());
    }

    private async Task<List<T>> ReadAllAsync<T>(Func<IOutboxStore, Execution, ValueTask<T>> read, CancellationToken cancellationToken)
    {
        var execution = Execution.Asynchronous(cancellationToken);
        var results = new List<T>();
        foreach (var database in await ListDatabasesAsync(cancellationToken).ConfigureAwait(false))
        {
            results.Add(await database.RunAsync(store => read(store, execution), execution).ConfigureAwait(false));
        }

        return results;
    }

    private async Task<bool> ChangeAsync(Func<OutboxDatabase, Task<bool>> change, CancellationToken cancellationToken)
    {
        foreach (var database in await ListDatabasesAsync(cancellationToken).ConfigureAwait(false))
        {
            if (await change(database).ConfigureAwait(false))
            {
                _workers.Find(database)?.ExpectRows();
                return true;
            }
        }

        return false;
    }

    /// <summary>An outbox that cannot be reached must not pass for an empty one, nor keep an operator from the others.</summary>
    private async ValueTask<IEnumerable<OutboxDatabase>> ListDatabasesAsync(CancellationToken cancellationToken)
    {
        var all = await _registry.ListAsync(cancellationToken).ConfigureAwait(false);
        var databases = _only?.Databases ?? all;
        if (!databases.Any() && Array.Find(Sources, registered => registered.IsUnreached) is { } unreached)
        {
            throw new InvalidOperationException($"The outbox cannot be read. {unreached.Obstacle}", unreached.Failure);
        }

        return databases.Where(database => database is { IsMissing: false, Fault: null, MayNotExist: false });
    }
}
