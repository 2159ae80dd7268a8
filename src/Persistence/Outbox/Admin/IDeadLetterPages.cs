namespace Phased;

/// <summary>Reads the dead letters of all outboxes for a page of the dashboard. It is a singleton service, like <see cref="IOutbox"/>.</summary>
internal interface IDeadLetterPages
{
    /// <summary>Whether some registered context has an outbox. If none has, everything is empty.</summary>
    bool HasOutbox { get; }

    /// <summary>Reads one page through an index, oldest event first.</summary>
    /// <param name="after">The id that the previous page ended with, or null for the first page.</param>
    /// <param name="count">How many to read at most.</param>
    /// <param name="payloadLength">How many characters of each payload to read at most.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    Task<IReadOnlyList<DeadLetter>> ReadPageAsync(Guid? after, int count, int payloadLength, CancellationToken cancellationToken);

    /// <summary>Reads one dead letter whole, or returns null if there is none with that id.</summary>
    Task<DeadLetter?> FindAsync(Guid id, CancellationToken cancellationToken);
}
