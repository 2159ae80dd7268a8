namespace Phased;

/// <summary>Merges the pages of all outboxes.</summary>
internal sealed class DeadLetterPages(OutboxDirectory directory) : IDeadLetterPages
{
    private readonly OutboxAdmin _all = new(directory, only: null);

    public bool HasOutbox => directory.WithOutbox.Any();

    public async Task<IReadOnlyList<DeadLetter>> ReadPageAsync(Guid? after, int count, int payloadLength, CancellationToken cancellationToken)
    {
        var pages = await _all.ReadAllAsync(
            async session => (session.Dialect.IdOrder, Letters: await session.ReadDeadAsync(after, count, payloadLength).ConfigureAwait(false)),
            cancellationToken).ConfigureAwait(false);
        return [.. pages.SelectMany(page => page.Letters).OrderBy(letter => letter.Id, pages.FirstOrDefault().IdOrder).Take(count)];
    }

    public async Task<DeadLetter?> FindAsync(Guid id, CancellationToken cancellationToken) =>
        (await _all.ReadAllAsync(session => session.FindDeadAsync(id), cancellationToken).ConfigureAwait(false)).Find(letter => letter is not null);
}
