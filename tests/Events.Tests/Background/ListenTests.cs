using System.Transactions;

namespace Phased.Tests.Background;

public sealed class ListenTests
{
    public interface INews
    {
        string Text { get; }
    }

    [Fact]
    public async Task ListenAsync_EventsBeforeAndAfterTheCall_YieldsTheLaterOnesOfItsType()
    {
        await using var app = await TestApp.StartAsync<ListenTests>();
        var (news, flashes) = (app.Event<News>(), app.Event<Flash>());
        news.Fire(new("early"));

        var heard = app.Event<INews>().ListenAsync();
        news.Fire(new("class"));
        flashes.Fire(new("struct"));
        app.Event<string>().Fire("another type");

        Assert.Equal(["class", "struct"], await UntilStoppedAsync(app, heard));
    }

    [Fact]
    public async Task ListenAsync_WithAQualifier_YieldsOnlyEventsThatHaveIt()
    {
        await using var app = await TestApp.StartAsync<ListenTests>();
        var news = app.Event<INews>();
        var (sport, all) = (news.Select(new DeskAttribute("sport")).ListenAsync(), news.ListenAsync());

        news.Fire(new News("plain"));
        news.Select(new DeskAttribute("sport")).Fire(new News("goal"));
        news.Select(new DeskAttribute("arts")).Fire(new News("play"));

        Assert.Equal(["goal"], await UntilStoppedAsync(app, sport));
        Assert.Equal(["plain", "goal", "play"], await UntilStoppedAsync(app, all));
    }

    [Fact]
    public async Task ListenAsync_SomeEventsFail_YieldsOnlyTheCommitted()
    {
        await using var app = await TestApp.StartAsync<ListenTests>();
        var news = app.Event<INews>();
        var heard = news.ListenAsync();

        Assert.Throws<FormatException>(() => news.Fire(new News("false")));
        using (new TransactionScope())
        {
            news.Fire(new News("rolled back"));
        }

        using (var scope = new TransactionScope())
        {
            news.Fire(new News("committed"));
            news.Standalone().Fire(new News("standalone"));
            scope.Complete();
        }

        Assert.Equal(["standalone", "committed"], await UntilStoppedAsync(app, heard));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task ListenAsync_Cancelled_EndsTheWaitingRead(bool givenToTheCall)
    {
        await using var app = TestApp.Build<ListenTests>();
        using var stop = new CancellationTokenSource();
        await using var listener = app.Event<INews>().ListenAsync(givenToTheCall ? stop.Token : default).GetAsyncEnumerator(givenToTheCall ? default : stop.Token);
        var read = listener.MoveNextAsync().AsTask();

        await stop.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => read.WithDeadline());
    }

    [Fact]
    public async Task ListenAsync_FallsAQueueBehind_GetsAnExceptionAndSlowsNobody()
    {
        await using var app = TestApp.Build<ListenTests>(options: o => o.QueueCapacity = 4);
        var news = app.Event<INews>();
        var slow = news.ListenAsync();
        await using var quick = news.ListenAsync().GetAsyncEnumerator();

        for (var i = 0; i < 20; i++)
        {
            Assert.True(news.FireAsync(new News("more")).AsTask().IsCompletedSuccessfully);
            Assert.True(await quick.MoveNextAsync());
        }

        var fault = await Assert.ThrowsAsync<InvalidOperationException>(() => slow.ToListAsync().AsTask().WithDeadline());
        Assert.Contains("fell 4 events behind", fault.Message);
    }

    [Fact]
    public async Task ListenAsync_ProviderIsDisposed_EndsTheSequence()
    {
        var app = TestApp.Build<ListenTests>();
        var heard = app.Event<INews>().ListenAsync().ToListAsync().AsTask();

        await app.DrainAsync();

        Assert.Empty(await heard.WithDeadline());
    }

    private static async Task<IEnumerable<string>> UntilStoppedAsync(TestApp app, IAsyncEnumerable<INews> heard)
    {
        await app.Host.StopAsync();
        return (await heard.ToListAsync().AsTask().WithDeadline()).Select(news => news.Text);
    }

    public sealed record News(string Text) : INews;

    public readonly record struct Flash(string Text) : INews;

    public sealed class DeskAttribute(string name) : QualifierAttribute
    {
        public string Name => name;
    }

    public static class Editor
    {
        public static void Check([Observes] News news)
        {
            if (news.Text == "false")
            {
                throw new FormatException();
            }
        }
    }
}
