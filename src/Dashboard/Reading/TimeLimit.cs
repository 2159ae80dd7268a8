namespace Phased.Dashboard;

/// <summary>Limits a whole query. An outbox's own patience is for each statement, and a scan has many.</summary>
internal static class TimeLimit
{
    /// <param name="limit">How long it may take.</param>
    /// <param name="nothing">The value of a query that has not ended by then.</param>
    /// <param name="read">The query.</param>
    /// <param name="aborted">Cancels it.</param>
    /// <exception cref="InvalidFilterException">The outboxes have refused the query.</exception>
    public static async Task<Reading<T>> ReadAsync<T>(
        TimeSpan limit, T nothing, Func<CancellationToken, Task<Reading<T>>> read, CancellationToken aborted)
    {
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(aborted);
        timeout.CancelAfter(limit);
        try
        {
            return await read(timeout.Token);
        }
        catch (Exception) when (timeout.IsCancellationRequested && !aborted.IsCancellationRequested)
        {
            return new(nothing, [$"the outbox: the query has not ended in {Wording.Duration(limit)}."]);
        }
        catch (ArgumentException refusal)
        {
            throw new InvalidFilterException(refusal);
        }
    }

    /// <summary>Throws <see cref="OperationCanceledException"/> at the limit, even if the question ignores its token.</summary>
    public static async Task<T> AskAsync<T>(TimeSpan limit, Func<CancellationToken, Task<T>> ask, CancellationToken aborted)
    {
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(aborted);
        timeout.CancelAfter(limit);
        return await ask(timeout.Token).WaitAsync(timeout.Token);
    }
}
