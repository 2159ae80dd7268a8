namespace Phased;

/// <summary>Fired once, before the host serves requests. A failing inline observer stops the start.</summary>
public sealed class StartupEvent;
