using System.Globalization;

namespace Phased.Outbox.Tests;

public sealed class CrashTests(ITestOutputHelper output) : CrashContract(Access.EfCore, output);

public sealed class DapperCrashTests(ITestOutputHelper output) : CrashContract(Access.Dapper, output);

/// <summary>Real processes on PostgreSQL, killed at random. <c>PHASED_KILLS</c> makes the run longer.</summary>
public abstract class CrashContract(Access access, ITestOutputHelper output)
{
    [Fact]
    public async Task Instances_KilledWhileTheDatabaseRestarts_LoseNothingInventNothingAndKeepOrder()
    {
        var kills = int.Parse(Environment.GetEnvironmentVariable("PHASED_KILLS") ?? "4", CultureInfo.InvariantCulture);
        await using var server = await PrivateServer.CreateAsync(Server.Postgres);
        await using var database = await TestDatabase.CreateAsync(server);
        await Node.RunAsync(access, "create", database.ConnectionString);

        var restarts = await KillAsync(server, database, kills);
        using (new Node(access, "work", database.ConnectionString))
        {
            // A long run leaves a backlog, so the deadline is for progress.
            for (var left = await CountAsync(database, "phased_outbox"); left > 0; left = await CountAsync(database, "phased_outbox"))
            {
                await Deadline.UntilAsync(async () => await CountAsync(database, "phased_outbox") < left, $"{left} rows to be delivered");
            }
        }

        var (facts, calls) = (await CountAsync(database, "facts"), await CountAsync(database, "calls"));
        output.WriteLine($"{kills} kills, {restarts} restarts, {facts} commits, {4 * facts} rows, {calls - (4 * facts)} repeated calls");
        Assert.NotEqual(0, facts);
        Assert.Equal(0, await CountAsync(database, "calls where not exists (select from facts where id = fact)"));
        Assert.Equal(4 * facts, await CountAsync(database, "(select distinct observer, fact from calls) delivered"));
        Assert.Equal(2 * facts, await CountAsync(database, "calls where observer like 'once%'"));
        Assert.Equal(0, await CountAsync(
            database, "(select number, lag(number) over (partition by observer, key order by id) as previous from calls) steps where number < previous"));
    }

    [Fact]
    public async Task Event_ThatKillsItsProcess_BecomesADeadLetterAndItsNeighboursDoNot()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Postgres);
        await Node.RunAsync(access, "poison", database.ConnectionString);

        var starts = 0;
        async Task<bool> IsSettledAsync() => await CountAsync(database, "phased_outbox where state <> 5") == 0;
        for (; starts < 10 && !await IsSettledAsync(); starts++)
        {
            using var node = new Node(access, "work", database.ConnectionString);
            await Deadline.UntilAsync(async () => node.HasExited || await IsSettledAsync());
        }

        Assert.InRange(starts, 2, 4);
        Assert.Equal(1, await CountAsync(database, "phased_outbox"));
        Assert.Equal(1, await CountAsync(database, "phased_outbox where payload like '%\"IsPoison\":true%' and error like '%process ended%'"));
        Assert.Equal(7, await CountAsync(database, "(select distinct number from calls) delivered"));
    }

    private async Task<int> KillAsync(PrivateServer server, TestDatabase database, int kills)
    {
        var (random, restarts) = (new Random(5), 0);
        var nodes = Enumerable.Range(0, 3).Select(_ => new Node(access, "write", database.ConnectionString)).ToArray();
        try
        {
            for (var kill = 0; kill < kills; kill++)
            {
                var victim = random.Next(nodes.Length);
                await nodes[victim].Ready.WithDeadline();

                // This is the random moment, not a wait for anything.
                await Task.Delay(random.Next(50, 600));
                Assert.False(nodes[victim].HasExited);
                nodes[victim].Dispose();
                nodes[victim] = new Node(access, "write", database.ConnectionString);
                if (kill % 10 == 2)
                {
                    await (restarts++ % 2 == 0 ? server.KillAsync() : server.StopAsync());
                    await server.StartAsync();
                }
            }
        }
        finally
        {
            Array.ForEach(nodes, node => node.Dispose());
        }

        return restarts;
    }

    private static async Task<long> CountAsync(TestDatabase database, string from)
    {
        await using var connection = database.CreateConnection();
        await connection.OpenAsync();
        await using var command = connection.CreateCommand();
        command.CommandText = $"select count(*) from {from}";
        return (long)(await command.ExecuteScalarAsync())!;
    }
}
