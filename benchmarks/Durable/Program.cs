using Benchmarks.Durable;
#if !EARLIER_COMMIT
using Benchmarks.Durable.Journal;
#endif
using Benchmarks.Durable.Workloads;

var large = 1_000_000;
var isValid = args is [] or ["--quick" or "--backlog" or "--obstacles" or "--batches" or "--cancel" or "--access" or Build.ServeOption]
    or ["--journal" or "--pages" or "--retry" or "--prune"] or ["--only", _, ..] or ["--hot-key" or "--throughput", ..]
    || (args is ["--backlog", var count] && int.TryParse(count, out large) && large > 0)
    || (args is ["--pages" or "--retry" or "--prune", var records] && int.TryParse(records, out large) && large >= 100_000);
if (!isValid || Environment.GetEnvironmentVariable("PHASED_POSTGRES") is not { Length: > 0 } server)
{
    Console.Error.WriteLine("""
        Usage: eval "$(eng/servers start postgres)"; dotnet run -c Release --project benchmarks/Durable [option]
        --quick                   only checks that every contestant works; its figures mean nothing
        --only NAME...            runs only the contestants whose class names start so
        --backlog [rows]          drains a backlog, by default of 1,000,000 rows, and one of 100,000
        --obstacles               drains 100,000 rows past dead letters, far-future rows, a blocked key and a hot key
        --batches                 drains a backlog into a [Transactional] observer, with and without BatchSize
        --cancel                  cancels events among 1,000 and among 1,000,000 scheduled rows
        --access                  compares Dapper and EF Core with their bare inserts, also on PHASED_MARIADB and PHASED_MYSQL if set
        --journal                 delivers with and without the journal
        --pages [records]         reads pages among 1,000,000 records and a tenth as many dead letters, and among a hundredth of that
        --retry [records]         retries those dead letters, and a tenth of them
        --prune [records]         prunes that many records, and delivers meanwhile; records are at least 100,000
        --hot-key [FOLDER...]     drains a backlog on one order key, with this build and with those in the folders
        --throughput [FOLDER...]  runs Phased's row of the main table, with this build and with those in the folders
        benchmarks/Durable/build-at makes such a folder from a commit.
        """);
    return 2;
}

var command = args switch
{
    ["--backlog", ..] => Backlogs.CompareSizesAsync(server, large),
    ["--obstacles"] => Backlogs.CompareObstaclesAsync(server),
#if !EARLIER_COMMIT
    ["--batches"] => Batches.CompareAsync(server),
    ["--cancel"] => Cancellations.CompareAsync(server),
    ["--access"] => DataAccess.CompareAsync(server),
    ["--journal"] => Recording.CompareAsync(server),
    ["--pages", ..] => Pages.CompareAsync(server, large),
    ["--retry", ..] => BulkRetry.CompareAsync(server, large / History.RecordsPerDeadLetter),
    ["--prune", ..] => Pruning.CompareAsync(server, large),
#endif
    ["--hot-key", .. var folders] => Build.CompareAsync(HotKey.Workloads, folders),
    ["--throughput", .. var folders] => Build.CompareAsync([Throughput.Workload], folders),
    [Build.ServeOption] => Build.ServeAsync(server, [.. HotKey.Workloads, Throughput.Workload]),
    _ => null,
};
if (command is not null)
{
    await command;
    return 0;
}

var (transactions, idleTransactions, warmUpRounds, rounds, idleRounds) = args is ["--quick"] ? (100, 10, 0, 1, 1) : (Throughput.Transactions, 200, 3, 7, 5);

await using var database = await ScratchDatabase.CreateAsync(server);
var rows = new List<Row>();
try
{
    foreach (var type in typeof(Contestant).Assembly.GetTypes().Where(t => !t.IsAbstract && t.IsSubclassOf(typeof(Contestant))))
    {
        if (args is ["--only", .. var names] && !names.Any(name => type.Name.StartsWith(name, StringComparison.Ordinal)))
        {
            continue;
        }

        var contestant = (Contestant)Activator.CreateInstance(type)!;
        rows.Add(new Row(contestant, await contestant.StartAsync(database.ConnectionString), database));
    }

    foreach (var row in rows)
    {
        await row.CheckAtomicAsync();
    }

    var random = new Random(1);
    for (var round = -warmUpRounds; round < rounds; round++)
    {
        foreach (var row in rows.OrderBy(_ => random.Next()))
        {
            var sample = await row.SampleAsync(Throughput.Writers, transactions, pauseMs: 0);
            if (round >= 0)
            {
                row.Busy.Add(sample);
            }
        }
    }

    for (var round = 0; round < idleRounds; round++)
    {
        foreach (var row in rows.OrderBy(_ => random.Next()))
        {
            row.Idle.Add(await row.SampleAsync(writers: 1, idleTransactions, pauseMs: 5));
        }
    }

    Console.WriteLine($"{rounds} rounds, {Throughput.Writers} writers, {Environment.ProcessorCount} cores, .NET {Environment.Version}");
    Report.Print([.. rows.OrderByDescending(row => row.HandledPerSecond)]);
    return 0;
}
finally
{
    foreach (var row in rows)
    {
        await row.StopAsync();
    }
}
