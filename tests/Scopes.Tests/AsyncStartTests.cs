namespace Phased.HttpScopes.Tests;

public sealed class AsyncStartTests : SiteTest
{
    [Theory]
    [InlineData(typeof(OfRequest))]
    [InlineData(typeof(OfConversation))]
    [InlineData(typeof(OfSession))]
    public async Task Bean_TwoTasksOfARequestAskWhileItsCallbackWaits_BothGetTheFinishedInstance(Type bean)
    {
        var browser = await StartAsync(app => app.MapGet("/twice", async (HttpContext http) =>
        {
            var gate = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            http.Items["gate"] = gate.Task;
            Thread? latest = null;
            Task<Warm> Ask() => Task.Factory.StartNew(
                () =>
                {
                    Volatile.Write(ref latest, Thread.CurrentThread);
                    return (Warm)http.RequestServices.GetRequiredService(bean);
                },
                TaskCreationOptions.LongRunning);

            var first = Ask();
            await WroteAsync("starting");
            Volatile.Write(ref latest, null);
            var second = Ask();
            await Deadline.UntilAsync(() => Task.FromResult(second.IsCompleted || latest?.ThreadState.HasFlag(ThreadState.WaitSleepJoin) == true));
            gate.SetResult();
            return await first == await second ? "one instance" : "two instances";
        }));

        Assert.Equal("one instance", await browser.GetStringAsync("/twice"));
        await WroteAsync("starting", "started");
    }

    [RequestScoped]
    public sealed class Scoped;

    public class Warm(Journal journal, IHttpContextAccessor accessor)
    {
        [PostConstruct]
        public async Task StartAsync()
        {
            journal.Write("starting");
            await (Task)accessor.HttpContext!.Items["gate"]!;
            accessor.HttpContext.RequestServices.GetRequiredService<Scoped>();
            journal.Write("started");
        }
    }

    [RequestScoped]
    public sealed class OfRequest(Journal journal, IHttpContextAccessor accessor) : Warm(journal, accessor);

    [ConversationScoped]
    public sealed class OfConversation(Journal journal, IHttpContextAccessor accessor) : Warm(journal, accessor);

    [SessionScoped]
    public sealed class OfSession(Journal journal, IHttpContextAccessor accessor) : Warm(journal, accessor);
}
