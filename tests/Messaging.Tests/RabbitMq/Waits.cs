namespace Phased.Tests.Services.RabbitMq;

public static class Waits
{
    public static Task UntilDeadAsync(this Service service, long count) =>
        Deadline.UntilAsync(async () => await service.Broker.CountDeadLettersAsync(default) == count, $"{count} dead letters");

    /// <summary>Waits until a problem shows both to the health check and in the log.</summary>
    public static async Task UntilTroubledAsync(this Service service, string cause)
    {
        await Deadline.UntilAsync(() => Task.FromResult(service.Broker.Problems.Any(problem => problem.Cause.Contains(cause))), cause);
        await Deadline.UntilAsync(() => Task.FromResult(service.Logs.Problems.Any(entry => $"{entry.Message}{entry.Exception}".Contains(cause))));
    }

    public static Task UntilUntroubledAsync(this Service service) => Deadline.UntilAsync(() => Task.FromResult(service.Broker.Problems.Count == 0));
}
