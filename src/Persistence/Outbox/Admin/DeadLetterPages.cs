namespace Phased.Extensibility;

/// <summary>Reads the dead letters of all outboxes for a page of the dashboard. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class DeadLetterPages
{
    private readonly OutboxDirectory _directory;
    private readonly OutboxAdmin _all;

    internal DeadLetterPages(OutboxDirectory directory)
    {
        _directory = directory;
        _all = new(directory, only: null);
    }

    /// <summary>Whether some registered context has an outbox, or may have one. If none has, everything is empty.</summary>
    public bool HasOutbox => _directory.Contexts.Any(context => context.MayHaveOutbox);

    /// <summary>Whether some context that has an outbox could be built.</summary>
    public bool ReachesAnOutbox => _directory.Contexts.Any(context => context.Databases.Any());

    /// <summary>Says of each context that may have an outbox and cannot be built why that is so.</summary>
    public async Task<IReadOnlyList<string>> FindObstaclesAsync(CancellationToken cancellationToken)
    {
        if (_directory.Unreached.Any())
        {
            await _directory.ListAsync(cancellationToken).ConfigureAwait(false);
        }

        return [.. _directory.Unreached.Select(context => context.Obstacle)];
    }

    /// <summary>Reads one page through an index, oldest event first.</summary>
    /// <param name="after">The id that the previous page ended with, or null for the first page.</param>
    /// <param name="count">How many to read at most.</param>
    /// <param name="payloadLength">How many characters of each payload to read at most.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    public async Task<IReadOnlyList<DeadLetter>> ReadPageAsync(Guid? after, int count, int payloadLength, CancellationToken cancellationToken)
    {
        var pages = await _all.ReadAllAsync(
            async session => (session.Dialect.IdOrder, Letters: await session.ReadDeadAsync(after, count, payloadLength).ConfigureAwait(false)),
            cancellationToken).ConfigureAwait(false);
        return [.. pages.SelectMany(page => page.Letters).OrderBy(letter => letter.Id, pages.FirstOrDefault().IdOrder).Take(count)];
    }

    /// <summary>Reads one dead letter whole, or returns null if there is none with that id.</summary>
    public async Task<DeadLetter?> FindAsync(Guid id, CancellationToken cancellationToken) =>
        (await _all.ReadAllAsync(session => session.FindDeadAsync(id), cancellationToken).ConfigureAwait(false)).Find(letter => letter is not null);
}
