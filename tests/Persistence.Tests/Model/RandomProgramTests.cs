using System.Globalization;
using CsCheck;
using Dapper;

namespace Phased.Persistence.Tests.Model;

/// <summary>The database is the oracle. <c>PHASED_PROGRAMS</c> sets how many programs run on each.</summary>
public sealed class RandomProgramTests(ITestOutputHelper output)
{
    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task AnyProgram_EventsSucceedExactlyWhenTheirRowsExist(Store store)
    {
        var count = int.Parse(Environment.GetEnvironmentVariable("PHASED_PROGRAMS") ?? "300", CultureInfo.InvariantCulture);
        await using var app = await App.StartAsync(store);
        var (takenId, stored, lost) = (await app.TakenIdAsync(), 0, 0);
        for (var seed = 1; seed <= count; seed++)
        {
            var (steps, async) = Step.Programs.Generate(new PCG(stream: 1, (ulong)seed * 0x9E3779B97F4A7C15), null, out _);
            var run = new Interpreter(app, async, takenId);
            app.Heard.Clear();
            await run.RunAsync(steps);

            var rows = await FindAsync(app, run.Ids.Concat(run.Raised).Append(0));
            var wrong = run.Ids.Where(id => app.Heard.OutcomeOf(id) != (rows.Contains(id) ? Outcomes.Success : Outcomes.Failure))
                .Concat(run.Raised.Where(id => !IsTrueOfEntity(app.Heard.OutcomeOf(id), rows.Contains(id))))
                .Select(id => $"write {run.Ids.Concat(run.Raised).Count(other => other <= id)} (stored: {rows.Contains(id)}) heard '{app.Heard.Of(id)}'")
                .ToList();
            Assert.True(wrong.Count == 0, $"Seed {seed}, async {async}: {string.Join("; ", wrong)} in {string.Join(", ", steps.AsEnumerable())}");
            (stored, lost) = (stored + app.Heard.In("AfterSuccess").Length, lost + app.Heard.In("AfterFailure").Length);
        }

        output.WriteLine($"{count} programs on {store}: {stored} events succeeded and {lost} failed.");
        Assert.True(stored > count / 2 && lost > count / 2, "The programs must reach both outcomes.");
    }

    /// <summary>Each save fires an entity's event anew until one commits, so failures may come first; and with no save it is never fired.</summary>
    private static bool IsTrueOfEntity(string heard, bool isStored) => heard.Replace(Outcomes.Failure, "", StringComparison.Ordinal).Trim() == (isStored ? Outcomes.Success : "");

    private static async Task<HashSet<int>> FindAsync(App app, IEnumerable<int> ids)
    {
        await using var connection = app.Database.CreateConnection();
        var list = string.Join(',', ids);
        return [.. await connection.QueryAsync<int>($"""select id from rows where id in ({list}) union select "Number" from orders where "Number" in ({list})""")];
    }
}
