namespace Phased.Dashboard;

/// <summary>How many dead letters a broker has, and the oldest of them if those were read.</summary>
internal sealed record BrokerLetters(long Count, IReadOnlyList<BrokerDeadLetter> Oldest);

/// <summary>Asks a broker within a time limit. A failure is named in the result, as a whole sentence.</summary>
internal static class BrokerQueries
{
    private const int MostListed = 10;

    /// <summary>The value is null if it has not answered.</summary>
    public static async Task<Reading<BrokerLetters?>> CountAsync(MessageBroker broker, TimeSpan limit, CancellationToken cancellation)
    {
        try
        {
            return new(new(await TimeLimit.AskAsync(limit, broker.CountDeadLettersAsync, cancellation), []), []);
        }
        catch (Exception exception)
        {
            return new(null, [Explain(broker, "counted", limit, exception)]);
        }
    }

    /// <summary>The count stays if the letters cannot be read. Each of the two questions has the limit.</summary>
    public static async Task<Reading<BrokerLetters?>> ListAsync(MessageBroker broker, TimeSpan limit, CancellationToken cancellation)
    {
        var counted = await CountAsync(broker, limit, cancellation);
        if (counted.Value is not { Count: > 0 and var count })
        {
            return counted;
        }

        try
        {
            var oldest = await TimeLimit.AskAsync(limit, token => broker.ListDeadLettersAsync(MostListed, token), cancellation);
            return new(new(count, [.. oldest.Take(int.CreateSaturating(count))]), []);
        }
        catch (Exception exception)
        {
            return new(counted.Value, [Explain(broker, "read", limit, exception)]);
        }
    }

    private static string Explain(MessageBroker broker, string done, TimeSpan limit, Exception exception)
    {
        var cause = exception is OperationCanceledException
            ? $"It has not answered in {Wording.Duration(limit)}."
            : Wording.Sentence(exception.GetBaseException().Message);
        return $"The dead letters at {broker.Driver.Name} cannot be {done}. {cause}";
    }
}
