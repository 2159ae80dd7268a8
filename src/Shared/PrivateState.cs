namespace Phased;

/// <summary>Whether to read the non-public members of other libraries, for which each reader has a fallback.</summary>
internal static class PrivateState
{
    /// <summary>Whether the switch <c>Phased.AvoidPrivateState</c> forces the fallbacks on, as if those members had been renamed.</summary>
    public static bool IsAvoided { get; } = AppContext.TryGetSwitch("Phased.AvoidPrivateState", out var isOn) && isOn;
}
