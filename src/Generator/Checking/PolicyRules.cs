using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>The settings of a timeout, of retries and of batches that make no sense.</summary>
internal static class PolicyRules
{
    /// <summary>The most that a timer takes, in seconds.</summary>
    private const double LongestTimeout = 49 * 24 * 60 * 60;

    public static IEnumerable<(bool IsBroken, string Option, string Why)> Checks(IMethodSymbol method, ObserverOptions options)
    {
        yield return (options.TimeoutSeconds is { } seconds && !(seconds is > 0 and <= LongestTimeout), "TimeoutSeconds",
            "TimeoutSeconds must be more than 0, and at most 49 days; leave it out for no timeout");
        foreach (var type in options.DontRetryOn)
        {
            yield return (!CanBeThrown(type), "DontRetryOn", $"DontRetryOn has {type?.Shown() ?? "null"}, which no exception can be");
        }

        if (options.BatchSize is not { } size)
        {
            yield break;
        }

        var list = method.EventParameter().Type;
        var element = Batches.ElementOf(list);
        yield return (!options.IsDurable, "BatchSize", "only a durable observer takes batches; remove BatchSize or set Durable = true");
        yield return (size is < 1 or > Batches.LargestSize, "BatchSize", $"BatchSize must be from 1 to {Batches.LargestSize}");
        yield return (element is null && !list.HasErrors(), "BatchSize",
            $"with a BatchSize the parameter is a list of events, which '{list.Shown()}' is not; make it an IReadOnlyList<T>");
        yield return (element.Is(KnownNames.ObserverFailed), "BatchSize", "an ObserverFailed is never stored, so it comes in no batch");
        yield return (method.Parameters.Any(IsMisshapenMetadata), "BatchSize",
            "each event of a batch has its own EventMetadata; take an IReadOnlyList<EventMetadata>");
    }

    private static bool CanBeThrown(ITypeSymbol? type) =>
        type is not (null or INamedTypeSymbol { IsUnboundGenericType: true })
        && (type.TypeKind is TypeKind.Interface or TypeKind.Error || type.IsOrDerivesFrom("System.Exception"));

    private static bool IsMisshapenMetadata(IParameterSymbol parameter) =>
        !parameter.IsBatchMetadata() && (Batches.ElementOf(parameter.Type) ?? parameter.Type).Is(KnownNames.EventMetadata);
}
