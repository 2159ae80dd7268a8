using Microsoft.Extensions.Logging;
using Phased.Tests.Support;

namespace Phased.Injection.Tests;

public sealed class AsyncStartTests : AsyncStartTest
{
    private static readonly Dictionary<string, Func<IServiceProvider, IWarm>> Ways = new()
    {
        ["request"] = scope => scope.GetRequiredService<OfRequest>(),
        ["disposable"] = scope => scope.GetRequiredService<Closing>(),
        ["application"] = scope => scope.GetRequiredService<OfApplication>(),
        ["look-up"] = scope => scope.GetRequiredService<IInstance<LookedUp>>().Get(),
        ["proxy"] = scope => scope.GetRequiredService<Holder>().Proxied,
        ["through a bean"] = scope => scope.GetRequiredService<OuterBean>().Inner,
        ["dependent part"] = scope => scope.GetRequiredService<Whole>().Part,
    };

    private static readonly Dictionary<string, Func<IServiceProvider, object?>> UsesOfTheScope = new()
    {
        ["none"] = _ => null,
        ["service"] = scope => scope.GetRequiredService<Ordinary>(),
        ["keyed service"] = scope => scope.GetRequiredKeyedService<Ordinary>("key"),
        ["bean that starts asynchronously"] = scope => scope.GetRequiredService<Line>(),
    };

    public static TheoryData<string> Names { get; } = [.. Ways.Keys];

    public static TheoryData<string> UseNames { get; } = [.. UsesOfTheScope.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Resolve_TwoTasksAtOnce_TheSecondWaitsForTheSameInstance(string way)
    {
        Callback.AfterWait = scope => scope.GetService<Ordinary>();
        await using var scope = Provider.CreateAsyncScope();

        var (first, second) = await RaceAsync(() => Ways[way](scope.ServiceProvider).Identity);

        Assert.NotNull(await first);
        Assert.Same(await first, await second);
        Wrote("starting");
    }

    [Theory]
    [MemberData(nameof(UseNames))]
    public async Task Resolve_TwoTasksAskForAnOrdinaryServiceThatTakesTheBean_TheSecondWaits(string use)
    {
        await using var scope = Provider.CreateAsyncScope();
        Callback.AfterWait = UsesOfTheScope[use];

        var (first, second) = await RaceAsync(scope.ServiceProvider.GetRequiredService<OuterService>);

        Assert.Same(await first, await second);
    }

    [Fact]
    public async Task Resolve_TwoTasksAskForAnOrdinaryServiceWhoseBeanLooksUpAfterAnAwait_TheSecondWaits()
    {
        await using var scope = Provider.CreateAsyncScope();

        var (first, second) = await RaceAsync(scope.ServiceProvider.GetRequiredService<SeekerService>);

        Assert.Same(await first, await second);
        Assert.Same(scope.ServiceProvider.GetRequiredService<Ordinary>(), (await first).Seeker.Found);
    }

    [Fact]
    public async Task Resolve_AnOrdinaryServiceTakesABeanThatReachesTheScopeInAnotherWay_DoesNotDeadlock()
    {
        await using var scope = Provider.CreateAsyncScope();
        Callback.AfterWait = _ => scope.ServiceProvider.GetRequiredService<Ordinary>();
        Callback.Open();

        var service = await OnThread(scope.ServiceProvider.GetRequiredService<OuterService>);

        Assert.NotNull(service.Inner.Identity);
        Assert.DoesNotContain(Logs.Entries, entry => entry.Level >= LogLevel.Warning);
    }

    [Fact]
    public async Task Resolve_ALookUpOfTheCallbackFails_TheCallerGetsThatException()
    {
        Callback.AfterWait = scope => scope.GetRequiredService<Uri>();
        Callback.Open();

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => OnThread(() => InScope<OuterService, object>(s => s)));

        Assert.Contains("System.Uri", error.Message);
    }

    [Fact]
    public async Task End_TwoTasksGotADisposableBean_DisposesItOnce()
    {
        var scope = Provider.CreateAsyncScope();
        var (first, second) = await RaceAsync(scope.ServiceProvider.GetRequiredService<Closing>);
        await Task.WhenAll(first, second);

        await scope.DisposeAsync();

        Wrote("starting", "disposed");
    }

    [Theory]
    [InlineData(typeof(Line))]
    [InlineData(typeof(LineWithProvider))]
    [InlineData(typeof(LineWithLookup))]
    public async Task End_ADisposableBeanWasAskedForAgain_DisposesItAfterTheServiceThatTookIt(Type line)
    {
        await using (var scope = Provider.CreateAsyncScope())
        {
            scope.ServiceProvider.GetRequiredService(typeof(Writer<>).MakeGenericType(line));
            scope.ServiceProvider.GetRequiredService(line);
        }

        Wrote("flushed", "closed");
    }

    [Fact]
    public async Task Resolve_TheFirstCallbackFails_TheWaitingTaskBuildsAnother()
    {
        var calls = 0;
        Callback.AfterWait = _ => Interlocked.Increment(ref calls) == 1 ? throw new FormatException() : null;
        await using var scope = Provider.CreateAsyncScope();

        var (first, second) = await RaceAsync(scope.ServiceProvider.GetRequiredService<OfRequest>);

        await Assert.ThrowsAsync<FormatException>(() => first);
        Assert.Same(await second, scope.ServiceProvider.GetRequiredService<OfRequest>());
    }

    [Fact]
    public async Task Resolve_TheCallbackStartsATaskThatUsesTheBean_ThatTaskWaits()
    {
        await using var scope = Provider.CreateAsyncScope();
        Task<object?>? started = null;
        Callback.BeforeWait = () => started = OnThread(() => scope.ServiceProvider.GetRequiredService<OfRequest>().Identity);

        var (first, _) = await RaceAsync(() => scope.ServiceProvider.GetRequiredService<OfRequest>().Identity);

        Assert.Same(await first, await started!);
    }

    [Fact]
    public async Task Resolve_TheScopeIsDisposedMeanwhile_ThrowsAndEndsTheBean()
    {
        var scope = Provider.CreateAsyncScope();
        var asking = OnThread(scope.ServiceProvider.GetRequiredService<IInstance<Closing>>().Get);
        await Deadline.UntilAsync(() => Task.FromResult(Callback.Waiting == 1));

        await scope.DisposeAsync();
        Callback.Open();

        await Assert.ThrowsAsync<ObjectDisposedException>(() => asking);
        Wrote("starting", "disposed");
    }

    /// <summary>Asks twice, and lets the callback end once the second thread has blocked or failed.</summary>
    private async Task<(Task<T> First, Task<T> Second)> RaceAsync<T>(Func<T> ask)
    {
        var first = OnThread(ask);
        await Deadline.UntilAsync(() => Task.FromResult(Callback.Waiting == 1 || first.IsCompleted));
        Thread? thread = null;
        var second = OnThread(() =>
        {
            Volatile.Write(ref thread, Thread.CurrentThread);
            return ask();
        });
        await Deadline.UntilAsync(() => Task.FromResult(second.IsCompleted || thread?.ThreadState.HasFlag(ThreadState.WaitSleepJoin) == true));
        Callback.Open();
        return (first, second);
    }
}
