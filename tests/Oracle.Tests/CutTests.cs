namespace Phased.Oracle.Tests;

/// <summary>One change and its event, with the connection cut at each point of each round trip.</summary>
public sealed class CutTests(ITestOutputHelper output)
{
    private static readonly Dictionary<string, Func<Write, Step[]>> Programs = new()
    {
        ["Save"] = write => [write, new Save(Fault.None)],
        ["Save of an update"] = write => [write with { Writing = Writing.Update }, new Save(Fault.None)],
        ["Save of an entity's event"] = write => [write with { Announcing = Announcing.Raise }, new Save(Fault.None)],
        ["Save with observers"] = write => [write with { Observing = Observing.BeforeWritesAndFires }, new Save(Fault.None)],
        ["Explicit"] = write => [In(Source.Explicit, write)],
        ["RunAsync"] = write => [In(Source.RunAsync, write)],
        ["Connection"] = write => [In(Source.Connection, write)],
        ["Scope"] = write => [In(Source.Scope, write)],
        ["Scope that writes, then fires"] = write => [In(Source.Scope, write with { Writing = Writing.Statement })],
    };

    public static TheoryData<Store, string, bool> Cases { get; } = new(
        from store in new[] { Store.Postgres, Store.MariaDb, Store.MySql }
        from program in Programs.Keys
        from isDurable in new[] { true, false }
        where store == Store.Postgres || (isDurable && (store == Store.MariaDb || program is "Save" or "Connection"))
        select (store, program, isDurable));

    [Theory, MemberData(nameof(Cases))]
    public async Task ConnectionIsCut_AtAnyPoint_TheEventHearsTheTrueOutcome(Store store, string program, bool isDurable)
    {
        var steps = Programs[program](new Write(Writing.Insert, Slot: 0, Announcing.Fire, Observing.AfterOnly, isDurable));
        await using var database = await ShopDb.CreateDatabaseAsync(store);

        // A strategy that retries would keep these saves from being sent in one round trip.
        var retries = program is not ("Save" or "Save of an entity's event");
        await using var app = await App.StartAsync(database, new(Form.Scoped, Listening.Nobody, WrapsConnections: false, retries, Failing.Network));
        var undisturbed = new Interpreter(app);
        await undisturbed.RunAsync(new(steps, Manner.Async));
        Assert.Empty(undisturbed.Ledger.Errors);

        var runs = new List<(string Name, Ledger Ledger)>();
        foreach (var (index, cut) in NetworkFaults.Cuts.Index())
        {
            for (var request = 1; await TryRunAsync(app, new(steps, index < 2 ? Manner.Async : Manner.Sync), cut, request) is { } ledger; request++)
            {
                runs.Add(($"{cut} {request}", ledger));
            }
        }

        var verdict = await Verdict.ReadAsync(app);
        output.WriteLine($"{runs.Count} cuts, after which the database was asked {app.CommitChecks} times.");
        var faults = runs.SelectMany(run => run.Ledger.Claims.Select(verdict.FindFault).OfType<string>().Select(fault => $"{run.Name}: {fault}"));
        Assert.True(!faults.Any(), string.Join('\n', faults));
        Assert.True(app.CommitChecks >= 2, "Some cuts must hit the commit.");
    }

    private static Block In(Source source, Write write) => new(source, IsSeparate: false, [write], Ending.Commit, Fault.None);

    /// <summary>Returns null if the program has fewer requests.</summary>
    private static async Task<Ledger?> TryRunAsync(App app, RandomProgram program, Cut cut, int request)
    {
        // Otherwise the worker's requests would be counted too.
        await app.IdleAsync();
        var (interpreter, seen) = (new Interpreter(app), 0);
        app.Relay!.CutNext(cut, _ => Interlocked.Increment(ref seen) == request);
        await Task.Run(() => interpreter.RunAsync(program)).WithDeadline();
        return app.Relay.CancelCut() ? null : interpreter.Ledger;
    }
}
