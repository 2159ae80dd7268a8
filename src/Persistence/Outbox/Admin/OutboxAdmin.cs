using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>The <see cref="IOutbox"/> of all contexts, or of one.</summary>
internal sealed class OutboxAdmin(OutboxDirectory directory, OutboxContext? only) : IOutbox
{
    public async Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default)
    {
        var all = await ReadAllAsync(AdminStatements.ReadStatusAsync, cancellationToken).ConfigureAwait(false);
        return new OutboxStatus
        {
            Pending = all.Sum(found => found.Status.Pending),
            Dead = all.Sum(found => found.Status.Dead),
            OldestDueAt = all.Min(found => found.Status.OldestDueAt),
        };
    }

    public async IAsyncEnumerable<DeadLetter> ListDeadAsync([EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        foreach (var database in await DatabasesAsync(cancellationToken).ConfigureAwait(false))
        {
            List<DeadLetter>? page = null;
            do
            {
                // No connection is held between pages, and a page holds only the start of a large payload.
                var after = page?[^1].Id;
                page = await database.RunAsync(s => s.ReadDeadAsync(after, LeaseStatements.Batch, StoredRow.InlineSize), Execution.Asynchronous(cancellationToken)).ConfigureAwait(false);
                foreach (var letter in page)
                {
                    var whole = letter.Payload.Length < StoredRow.InlineSize
                        ? letter
                        : await database.RunAsync(s => s.FindDeadAsync(letter.Id), Execution.Asynchronous(cancellationToken)).ConfigureAwait(false);
                    if (whole is not null)
                    {
                        yield return whole;
                    }
                }
            }
            while (page.Count == LeaseStatements.Batch);
        }
    }

    public Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default) =>
        ChangeAsync(database => database.RunAsync(session => session.RetryAsync(id), Execution.Asynchronous(cancellationToken)).AsTask(), cancellationToken);

    /// <summary>It shares the worker's way of passing a key on, which blocks, so it runs on the thread pool.</summary>
    public Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default) => ChangeAsync(
        database => Task.Run(() => database.RunAsync(session => new ValueTask<bool>(session.Discard(id)), Execution.Synchronous with { CancellationToken = cancellationToken }).Finish(), cancellationToken),
        cancellationToken);

    public IOutbox For<TContext>()
        where TContext : DbContext => new OutboxAdmin(
        directory,
        directory.Contexts.FirstOrDefault(context => context.Registration.Type == typeof(TContext) && context.HasOutbox != false)
            ?? throw new InvalidOperationException(
                $"{TypeNames.Of(typeof(TContext))} has no outbox. Call AddPersistence<{TypeNames.Of(typeof(TContext))}>(), and model.AddOutbox() in its OnModelCreating."));

    /// <summary>Runs a query on each outbox.</summary>
    public async Task<List<T>> ReadAllAsync<T>(Func<SqlSession, ValueTask<T>> read, CancellationToken cancellationToken)
    {
        var results = new List<T>();
        foreach (var database in await DatabasesAsync(cancellationToken).ConfigureAwait(false))
        {
            results.Add(await database.RunAsync(read, Execution.Asynchronous(cancellationToken)).ConfigureAwait(false));
        }

        return results;
    }

    private async Task<bool> ChangeAsync(Func<OutboxDatabase, Task<bool>> change, CancellationToken cancellationToken)
    {
        foreach (var database in await DatabasesAsync(cancellationToken).ConfigureAwait(false))
        {
            if (await change(database).ConfigureAwait(false))
            {
                database.Worker?.Expect(Moment.Now);
                return true;
            }
        }

        return false;
    }

    /// <summary>An outbox that cannot be reached must not pass for an empty one, nor keep an operator from the others.</summary>
    private async ValueTask<IEnumerable<OutboxDatabase>> DatabasesAsync(CancellationToken cancellationToken)
    {
        var all = await directory.ListAsync(cancellationToken).ConfigureAwait(false);
        var databases = only?.Databases ?? all;
        if (!databases.Any() && directory.Unreached.FirstOrDefault(context => only is null || only == context) is { } unreached)
        {
            throw new InvalidOperationException($"The outbox cannot be read. {unreached.Obstacle}", unreached.Failure);
        }

        return databases.Where(database => database is { IsMissing: false, Fault: null, MayNotExist: false });
    }
}
