using System.Globalization;

namespace Phased.Oracle.Tests;

/// <summary>
/// The database is the oracle. <c>PHASED_PROGRAMS</c> sets how many programs run on each, and <c>PHASED_SEED</c> the seed
/// of the first. A seed decides both the program and the setup, so one program can be run again alone.
/// </summary>
public sealed class RandomProgramTests(ITestOutputHelper output)
{
    // So many seeds are dealt out to the setups at a time, which bounds what one application keeps.
    private const int Round = 9_600;

    [Theory, InlineData(Store.Sqlite), InlineData(Store.Postgres), InlineData(Store.MariaDb)]
    public async Task AnyProgram_AnEventSucceedsAndIsDelivered_ExactlyWhenItsChangeWasCommitted(Store store)
    {
        var seeds = Enumerable.Range(Setting("PHASED_SEED", 1), Setting("PHASED_PROGRAMS", 480)).ToList();
        await using var database = await ShopDb.CreateDatabaseAsync(store);
        var tally = new Tally();
        foreach (var batch in seeds.Chunk(Round).SelectMany(round => round.GroupBy(seed => Setup.All[seed % Setup.All.Length])))
        {
            await RunAsync(database, batch.Key, batch, tally);
        }

        output.WriteLine($"{seeds.Count} programs on {store}: {tally.Committed} changes committed, {tally.Lost} not.");
        output.WriteLine($"{tally.Refused} fires were refused, and {tally.CommitChecks} commits were checked after a lost reply.");
        Assert.True(tally.Faults.Count == 0, $"{tally.Faults.Count} programs went wrong. The shortest:\n{string.Join('\n', tally.Faults.OrderBy(fault => fault.Length).Take(8))}");
        if (seeds.Count >= Setup.All.Length)
        {
            Assert.True(tally.Committed > seeds.Count && tally.Lost > seeds.Count / 2, "The programs must reach both outcomes.");
            Assert.True(tally.CommitChecks > 0 || store == Store.Sqlite, "Some cuts must hit a commit.");
            Assert.True(tally.Refused < seeds.Count / 20, "A refused fire proves nothing, so few may be.");
        }
    }

    private static int Setting(string variable, int usual) =>
        Environment.GetEnvironmentVariable(variable) is { Length: > 0 } text ? int.Parse(text, CultureInfo.InvariantCulture) : usual;

    private static async Task RunAsync(TestDatabase database, Setup setup, IEnumerable<int> seeds, Tally tally)
    {
        await using var app = await App.StartAsync(database, setup);
        var runs = new List<(int Seed, RandomProgram Program, Ledger Ledger)>();
        foreach (var seed in seeds)
        {
            var (program, interpreter) = (Generator.Generate(seed), new Interpreter(app));
            if (await Record.ExceptionAsync(() => Task.Run(() => interpreter.RunAsync(program))) is { } crash)
            {
                tally.Faults.Add($"Seed {seed}, {setup}, {program}\n  {crash}");
            }

            runs.Add((seed, program, interpreter.Ledger));
        }

        tally.CommitChecks += app.CommitChecks;
        var verdict = await Verdict.ReadAsync(app);
        foreach (var (seed, program, ledger) in runs)
        {
            tally.Add(ledger, verdict);
            if (ledger.Claims.Where(claim => !MayBeInDoubt(app, claim)).Select(verdict.FindFault).OfType<string>().ToList() is [_, ..] faults)
            {
                tally.Faults.Add($"Seed {seed}, {setup}, {program}\n  {string.Join("\n  ", faults.Concat(ledger.Errors))}");
            }
        }
    }

    /// <summary>Without PostgreSQL's transaction ids only a leased row is a sure witness, and a busy worker takes no more.</summary>
    private static bool MayBeInDoubt(App app, Claim claim) =>
        app is { Relay: not null, Database.Store: not Store.Postgres }
        && app.Script.HeardOf(claim.Event.Id).Contains(nameof(TransactionOutcome.InDoubt), StringComparison.Ordinal);

    private sealed class Tally
    {
        public List<string> Faults { get; } = [];

        public int Committed { get; private set; }

        public int Lost { get; private set; }

        public int Refused { get; private set; }

        public int CommitChecks { get; set; }

        public void Add(Ledger ledger, Verdict verdict)
        {
            Committed += ledger.Claims.Count(verdict.IsCommitted);
            Lost += ledger.Claims.Count(claim => !verdict.IsCommitted(claim));
            Refused += ledger.Claims.Count(claim => claim.WasRefused);
        }
    }
}
