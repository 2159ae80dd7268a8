using System.Reflection;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>Reads why an execution strategy's earlier attempts failed, which EF shows only to the strategy's subclasses.</summary>
internal static class StrategyFailures
{
    private static readonly PropertyInfo? Failures = PrivateState.IsAvoided
        ? null
        : typeof(ExecutionStrategy).GetProperty("ExceptionsEncountered", BindingFlags.Instance | BindingFlags.NonPublic);

    /// <summary>Returns null if they cannot be read.</summary>
    public static IReadOnlyList<Exception>? Of(ExecutionStrategy strategy) =>
        Failures?.GetValue(strategy) as IReadOnlyList<Exception>;
}
