namespace Phased.Persistence.Tests;

/// <summary>CI runs the tests once more with the switch that makes Phased do without other libraries' private state.</summary>
public static class Fallbacks
{
    /// <summary>The id of the warning that says so.</summary>
    public const int Warning = 114;

    public static bool AreForced { get; } = AppContext.TryGetSwitch("Phased.AvoidPrivateState", out var isOn) && isOn;

    /// <summary>Asserts one warning about some state if the fallbacks are forced on, and otherwise none.</summary>
    public static void AssertWarnedIfForced(App app, string state) =>
        Assert.Equal(AreForced ? 1 : 0, app.Logs.Problems.Count(entry => entry.EventId.Id == Warning && entry.Message.Contains(state)));
}
