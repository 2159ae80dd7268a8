using Benchmarks.Durable.Workloads;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased.Outbox;

namespace Benchmarks.Durable.Journal;

/// <summary>Reads pages of deliveries from a large history, and from one that is a hundredth of it.</summary>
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
        await PrintAsync("By subject", async pages => await pages.AskAsync(await pages.BySubjectAsync()));
        await PrintAsync("By event id", async pages => await pages.AskAsync(await pages.ByEventAsync()));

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
