namespace Phased.Outbox.Tests.Crash;

// The files of this folder are compiled into tests/Outbox.Node too. They are all that the test and its processes share.

/// <summary>A node's one argument, as JSON.</summary>
/// <param name="Number">Unique in a run: a node that replaces another gets a new one.</param>
/// <param name="Seed">For what it writes.</param>
/// <param name="UsesDapper">Otherwise EF Core.</param>
/// <param name="UsesMariaDb">Otherwise PostgreSQL.</param>
/// <param name="Tenants">The connection string of each tenant, by its name.</param>
/// <param name="TimedObservers">The observers that have a timeout.</param>
public sealed record NodeSettings(
    int Number, int Seed, bool UsesDapper, bool UsesMariaDb, Dictionary<string, string> Tenants, string[] TimedObservers)
{
    public const int Concurrency = 2;

    public static TimeSpan Lease { get; } = TimeSpan.FromSeconds(1);
}
