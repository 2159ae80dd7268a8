using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>One run of an execution strategy's delegate.</summary>
/// <param name="Strategy">The strategy.</param>
/// <param name="After">What the run before it failed with, or null if it is the first.</param>
internal readonly record struct Attempt(ExecutionStrategy Strategy, Exception? After)
{
    /// <summary>Returns null outside a retrying strategy, or if its attempts cannot be told apart.</summary>
    public static Attempt? FindCurrent(ContextRegistry registry)
    {
        if (ExecutionStrategy.Current is not { } strategy)
        {
            return null;
        }

        if (StrategyFailures.Of(strategy) is { } failures)
        {
            return new Attempt(strategy, failures.Count == 0 ? null : failures[^1]);
        }

        registry.WarnOfFallback(
            "which attempt of an execution strategy is running",
            "An event that a retry fires again replaces the earlier one only if it is equal to it and a save has failed. " +
            "Call ChangeTracker.Clear() at the start of the strategy's delegate.");
        return null;
    }
}
