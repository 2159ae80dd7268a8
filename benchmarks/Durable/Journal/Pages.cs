using Benchmarks.Durable.Workloads;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased.Outbox;

namespace Benchmarks.Durable.Journal;

/// <summary>Reads pages of deliveries, and of the dashboard, from a large history, and from one that is a hundredth of it.</summary>
internal sealed class Pages(History history, IHost host, int records) : IAsyncDisposable
{
    private const int Refunds = 10;
    private const int Retrying = 100;
    private const int Scheduled = 2000;
    private const int LookUps = 100;
    private const int WarmUpRounds = 5;
    private const int Rounds = 15;

    private static readonly Question RetryingRows = new(new() { State = DeliveryState.Retrying }, "state = 0 and attempts > 0");

    private static readonly (string Title, Question Question)[] Lists =
    [
        ("No filter", new(new(), "true")),
        ("Newest first", new(new() { NewestFirst = true }, "true")),
        ("Dead", new(new() { State = DeliveryState.Dead }, "state = 5")),
        ("Delivered", new(new() { State = DeliveryState.Delivered }, "state = 6")),
        ("Retrying", RetryingRows),
        ("By observer", new(new() { Observer = "mail" }, "observer = 'mail'")),
        ($"By an observer with {Refunds} records", new(new() { Observer = "refund" }, "observer = 'refund'")),
    ];

    private History History => history;

    private ScratchDatabase Database => history.Database;

    private string Name => $"{records:N0} records";

    public static async Task CompareAsync(string server, int records)
    {
        await using var large = await StartAsync(server, records);
        await using var small = await StartAsync(server, records / 100);
        async Task PrintAsync(string title, Func<Pages, Task<Variant>> prepare) =>
            await Comparison.PrintAsync(title, [await prepare(large), await prepare(small)], WarmUpRounds, Rounds);

        await small.WarmUpAsync();
        foreach (var (title, question) in Lists)
        {
            await PrintAsync(title, pages => pages.AskAsync([question]));
        }

        await PrintAsync("From a cursor in the middle", async pages => await pages.AskAsync([await pages.FromTheMiddleAsync()]));
        await PrintAsync("The same, of the failing observer", async pages => await pages.AskAsync([await pages.OfTheFailingAsync()]));
        await PrintAsync("By subject", async pages => await pages.AskAsync(await pages.BySubjectAsync()));
        await PrintAsync("By event id", async pages => await pages.AskAsync(await pages.ByEventAsync()));
        await CompareScreensAsync(large, small);

        await large.History.AddScheduledAsync(Scheduled);
        await small.History.AddScheduledAsync(Scheduled);
        await PrintAsync($"Retrying, beside {Scheduled:N0} scheduled rows", pages => pages.AskAsync([RetryingRows]));
    }

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        host.Dispose();
        await history.DisposeAsync();
    }

    private static async Task<Pages> StartAsync(string server, int records)
    {
        var history = await History.CreateAsync(server);
        var deadLetters = records / History.RecordsPerDeadLetter;
        await history.DeliverAsync(Enumerable.Range(0, Refunds).Select(_ => new OrderRefunded(Guid.NewGuid())));
        await history.AddRecordsAsync(records, endAgo: TimeSpan.Zero);
        await history.AddDeadLettersAsync(deadLetters);
        await history.AddRetryingAsync(Retrying);
        await history.SettleAsync();
        await history.ExpectAsync(records + Refunds, "phased.phased_journal");
        await history.ExpectAsync(deadLetters + Retrying, "phased.phased_outbox");
        return new(history, await history.StartHostAsync(), records);
    }

    private static async Task CompareScreensAsync(Pages large, Pages small)
    {
        await using var onLarge = await Screens.StartAsync(large.History);
        await using var onSmall = await Screens.StartAsync(small.History);
        async Task PrintAsync(string title, Func<Pages, Task<IEnumerable<(string, string)>>> list) => await Comparison.PrintAsync(
            $"Dashboard: {title}", [onLarge.Open(large.Name, await list(large)), onSmall.Open(small.Name, await list(small))], WarmUpRounds, Rounds);

        Task PrintOneAsync(string title, string path, string text) =>
            PrintAsync(title, _ => Task.FromResult<IEnumerable<(string, string)>>([(path, text)]));
        Task PrintSubjectsAsync(string title, string path, string text) =>
            PrintAsync(title, async pages => (await pages.PickAsync<string>("subject")).Select(subject => (path + subject, text)));

        // The small one goes first, so that it pays for the JIT.
        Console.WriteLine("\n| Dashboard: a first visit | seconds until the figures | and the groups |\n|---|--:|--:|");
        foreach (var (pages, screens) in new[] { (small, onSmall), (large, onLarge) })
        {
            var figures = await screens.TimeUntilAsync("", "to retry or discard");
            var groups = await screens.TimeUntilAsync("/dead-letters", "Retry group");
            Console.WriteLine($"| {pages.Name} | {figures.TotalSeconds:N2} | {groups.TotalSeconds:N2} |");
        }

        await PrintOneAsync("the first page", "", "to retry or discard");
        await PrintOneAsync("deliveries", "/deliveries", "Open this delivery");
        await PrintOneAsync("dead letters", "/dead-letters", "Retry group");
        await PrintSubjectsAsync("a search for a subject", "/deliveries?q=", "These have the subject");
        await PrintSubjectsAsync("a story", "/subjects?subject=", "1 dead");
    }

    /// <summary>Gives the JIT time to reach its last tier.</summary>
    private async Task WarmUpAsync()
    {
        var variant = await AskAsync([.. Lists.Select(list => list.Question)]);
        for (var sample = 0; sample < 60; sample++)
        {
            await variant.SampleAsync();
        }
    }

    private async Task<Question> FromTheMiddleAsync()
    {
        var middle = await Database.ScalarAsync<Guid>($"select id from phased.phased_journal order by id offset {records / 2} limit 1");
        return new(new() { After = middle }, $"id > '{middle}'");
    }

    private async Task<Question> OfTheFailingAsync()
    {
        var observer = await Database.ScalarAsync<string>("select observer from phased.phased_outbox where state = 5 limit 1");
        var (query, condition) = await FromTheMiddleAsync();
        return new(query with { Observer = observer }, $"{condition} and observer = '{observer}'");
    }

    private async Task<Question[]> BySubjectAsync() =>
        Array.ConvertAll(await PickAsync<string>("subject"), subject => new Question(new() { Subject = subject }, $"subject = '{subject}'"));

    // The condition has the subject only so that an index can answer it.
    private async Task<Question[]> ByEventAsync() =>
    [
        .. (await PickAsync<Guid>("event_id")).Zip(
            await PickAsync<string>("subject"),
            (id, subject) => new Question(new() { EventId = id }, $"subject = '{subject}' and event_id = '{id}'")),
    ];

    /// <summary>A column of dead letters from all over the history.</summary>
    private Task<T[]> PickAsync<T>(string column) =>
        Database.ScalarAsync<T[]>($"select array(select {column} from phased.phased_outbox where state = 5 order by subject limit {LookUps})");

    private async Task<Variant> AskAsync(Question[] questions)
    {
        var deliveries = host.Services.GetRequiredService<IDeliveries>();
        var reads = new List<Func<Task>>();
        foreach (var question in questions)
        {
            var (query, answer) = (question.Query with { Limit = Question.PageSize }, await question.AnswerAsync(Database));
            reads.Add(async () =>
            {
                var found = await deliveries.FindAsync(query).Select(delivery => delivery.Id).ToListAsync();
                if (!found.SequenceEqual(answer))
                {
                    throw new InvalidOperationException($"The page with {question.Condition} is not the one that SQL gives.");
                }
            });
        }

        return new(Name, new Repetition(reads).SampleAsync);
    }
}
