using System.Globalization;

namespace Phased.Outbox.Tests.Crash;

public sealed class PostgresCrashTests(ITestOutputHelper output) : CrashContract(Server.Postgres, Access.EfCore, seed: 1, output);

public sealed class PostgresDapperCrashTests(ITestOutputHelper output) : CrashContract(Server.Postgres, Access.Dapper, seed: 2, output);

public sealed class MariaDbCrashTests(ITestOutputHelper output) : CrashContract(Server.MariaDb, Access.EfCore, seed: 3, output);

/// <summary>
/// Three processes serve two tenants while each kind of fault strikes once. No other test runs meanwhile, since a
/// starved node cannot keep its short leases. These variables change the run:
/// <list type="bullet">
/// <item><c>PHASED_FAULTS</c>: how many faults.</item>
/// <item><c>PHASED_FAULT_SEED</c>: another seed.</item>
/// <item><c>PHASED_FAULT_KINDS</c>: only these values of <see cref="FaultKind"/>, with commas between them.</item>
/// <item><c>PHASED_RELEASED_NODE</c>: an <c>Outbox.Node.dll</c> that was built on a release, for one of the processes.</item>
/// </list>
/// </summary>
[Collection(nameof(RunLast))]
public abstract class CrashContract(Server kind, Access access, int seed, ITestOutputHelper output)
{
    [Fact]
    public async Task Instances_UnderOverlappingFaults_LoseNothingInventNothingKeepOrderAndKeepMoving()
    {
        var chosenSeed = ReadNumber("PHASED_FAULT_SEED") ?? seed;
        var kinds = Read("PHASED_FAULT_KINDS")?.Split(',').Select(Enum.Parse<FaultKind>).ToArray() ?? Enum.GetValues<FaultKind>();
        await using var server = await PrivateServer.CreateAsync(kind);
        await using var cluster = new Cluster(access, chosenSeed);
        await cluster.AddTenantAsync("a", await TestDatabase.CreateAsync(server));
        await cluster.AddTenantAsync("b", await TestDatabase.CreateAsync(kind == Server.MariaDb ? Store.MariaDb : Store.Postgres));
        cluster.AddMachine(NodeProgram.Today);
        cluster.AddMachine(NodeProgram.Today);
        cluster.AddMachine(NodeProgram.Release ?? NodeProgram.Today);

        await new FaultRun(cluster, server, chosenSeed, output).RunAsync(kinds, ReadNumber("PHASED_FAULTS") ?? kinds.Length);
    }

    private static string? Read(string variable) => Environment.GetEnvironmentVariable(variable) is { Length: > 0 } text ? text : null;

    private static int? ReadNumber(string variable) => Read(variable) is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : null;
}
