using Benchmarks;
using Benchmarks.InProcess;

var quick = args.Contains("--quick");
var seconds = args.Select(arg => int.TryParse(arg, out var number) ? number : 0).FirstOrDefault(number => number > 0, 15);
var commands = args.Where(arg => arg != "--quick" && !int.TryParse(arg, out _)).ToArray();
if (commands.Length == 0 || !commands.All(Tables.ByCommand.ContainsKey))
{
    Console.Error.WriteLine($"Name one or more of: {string.Join(", ", Tables.ByCommand.Keys)}.");
    Console.Error.WriteLine("Add a number to measure for that many seconds, or --quick only to check that they work.");
    return 2;
}

var tables = commands.SelectMany(command => Tables.ByCommand[command]).Distinct().ToList();
var cases = new List<Case>();
foreach (var type in typeof(IContestant).Assembly.GetTypes().Where(type => type.IsClass && type.IsAssignableTo(typeof(IContestant))))
{
    var contestant = (IContestant)Activator.CreateInstance(type)!;
    if (contestant.Enters.Any(tables.Contains))
    {
        cases.AddRange(await contestant.SetUpAsync());
    }
}

await Rounds.RunAsync(tables.SelectMany(table => cases.Where(c => c.Table == table)), quick, seconds);
return 0;
