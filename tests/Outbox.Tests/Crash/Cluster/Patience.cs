namespace Phased.Outbox.Tests.Crash;

/// <summary>Waits for several things at once, and names those that never came.</summary>
internal static class Patience
{
    /// <summary>Long enough for a loaded machine, yet shorter than the 50 seconds after which MariaDB ends a wait for a lock.</summary>
    private static readonly TimeSpan Limit = TimeSpan.FromSeconds(45);

    /// <param name="what">What it means when nothing is missing.</param>
    /// <param name="findMissing">Describes what has not happened yet.</param>
    public static async Task UntilAsync(string what, Func<Task<List<string>>> findMissing)
    {
        using var limit = new CancellationTokenSource(Limit);
        while (await findMissing().WithDeadline(what) is { Count: > 0 } missing)
        {
            if (limit.IsCancellationRequested)
            {
                var examples = $"{missing.Count} missing:\n  {string.Join("\n  ", missing.Take(20))}";
                throw new TimeoutException($"Waited {Limit.TotalSeconds} seconds in vain for {what}. {examples}");
            }

            await Task.Delay(100);
        }
    }
}
