namespace Phased.Outbox.Tests.Crash;

public sealed class PoisonTests() : PoisonContract(Access.EfCore);

public sealed class DapperPoisonTests() : PoisonContract(Access.Dapper);

public abstract class PoisonContract(Access access)
{
    [Fact]
    public async Task Event_ThatKillsItsProcess_BecomesADeadLetterAndItsNeighboursDoNot()
    {
        await using var cluster = new Cluster(access, seed: 0);
        var tenant = await cluster.AddTenantAsync("a", await TestDatabase.CreateAsync(Store.Postgres));
        var machine = cluster.AddMachine(NodeProgram.Today);
        async Task<bool> IsSettledAsync() => await tenant.CountAsync("phased_outbox where state <> 5") == 0;

        machine.Node.Send(new Command(CommandKind.WritePoison, tenant.Name));
        await Deadline.UntilAsync(() => Task.FromResult(machine.Node.HasExited));
        while (cluster.Nodes.Count < 10 && !await IsSettledAsync())
        {
            machine.StartNode();
            await Deadline.UntilAsync(async () => machine.Node.HasExited || await IsSettledAsync());
        }

        await machine.Node.StopAsync();
        var delivered = cluster.Journal.ReadAll().Where(note => note.Kind == NoteKind.Called).SelectMany(note => note.Facts);
        Assert.InRange(cluster.Nodes.Count, 2, 4);
        Assert.Equal(1, await tenant.CountAsync("phased_outbox"));
        Assert.Equal(1, await tenant.CountAsync("phased_outbox where payload like '%\"IsPoison\":true%' and error like '%process ended%'"));
        Assert.Equal(7, delivered.Distinct().Count());
    }
}
