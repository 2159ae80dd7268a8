namespace Phased.Tests.Services;

/// <summary>Waits for what an operator would see of a service's broker.</summary>
public static class Waits
{
    public static Task UntilDeadAsync(this Service service, long count) =>
        Deadline.UntilAsync(async () => await service.Broker.CountDeadLettersAsync(default) == count, $"{count} dead letters");

    /// <summary>Waits until a problem shows both to the health check and in the log.</summary>
    public static async Task UntilTroubledAsync(this Service service, string cause)
    {
        bool Shows() => service.Broker.Problems.Any(problem => problem.Cause.Contains(cause));
        bool IsLogged() => service.Logs.Problems.Any(entry => $"{entry.Message}{entry.Exception}".Contains(cause));
        await Deadline.UntilAsync(() => Task.FromResult(Shows()), $"the problem '{cause}'");
        await Deadline.UntilAsync(() => Task.FromResult(IsLogged()), $"the warning '{cause}'");
    }

    public static Task UntilHealthyAsync(this Service service) =>
        Deadline.UntilAsync(() => Task.FromResult(service.Broker.Problems.Count == 0), "no problem to show");

    public static Task UntilHealthyAsync(this IEnumerable<Service> services) => Deadline.UntilAsync(
        () => Task.FromResult(services.All(service => service.Broker.Problems.Count == 0)), "no problem to show in any service");
}
