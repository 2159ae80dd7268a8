using Microsoft.Extensions.Logging;
using Phased.Tests.Support;

namespace Phased.Injection.Tests;

/// <summary>Beans whose <c>[PostConstruct]</c> really waits.</summary>
public sealed class AsyncStartTests : BeanTest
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

    private readonly Script _script = new();
    private readonly LogCollector _logs = new();

    public interface IWarm
    {
        /// <summary>Null until the callback has ended.</summary>
        object? Identity { get; }
    }

    public interface IProxied : IWarm;

    public static TheoryData<string> Names { get; } = [.. Ways.Keys];

    public static TheoryData<string> UseNames { get; } = [.. UsesOfTheScope.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Resolve_TwoTasksAtOnce_TheSecondWaitsForTheSameInstance(string way)
    {
        _script.AfterWait = scope => scope.GetService<Ordinary>();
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
        _script.AfterWait = UsesOfTheScope[use];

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
        _script.AfterWait = _ => scope.ServiceProvider.GetRequiredService<Ordinary>();
        _script.Open();

        var service = await OnThread(scope.ServiceProvider.GetRequiredService<OuterService>);

        Assert.NotNull(service.Inner.Identity);
        Assert.DoesNotContain(_logs.Entries, entry => entry.Level >= LogLevel.Warning);
    }

    [Fact]
    public async Task Resolve_TheCallbackWaitsForAnotherTaskThatNeedsTheScope_EndsWithAWarning()
    {
        await using var scope = Provider.CreateAsyncScope();
        var asking = OnThread(scope.ServiceProvider.GetRequiredService<OuterService>);
        await Deadline.UntilAsync(() => Task.FromResult(_script.Waiting == 1));

        await OnThread(scope.ServiceProvider.GetRequiredService<Ordinary>);
        _script.Open();

        Assert.NotNull((await asking).Inner.Identity);
        Assert.Contains(_logs.Entries, entry => entry.EventId.Id == 404);
    }

    [Fact]
    public async Task Resolve_ALookUpOfTheCallbackFails_TheCallerGetsThatException()
    {
        _script.AfterWait = scope => scope.GetRequiredService<Uri>();
        _script.Open();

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
        _script.AfterWait = _ => Interlocked.Increment(ref calls) == 1 ? throw new FormatException() : null;
        await using var scope = Provider.CreateAsyncScope();

        var (first, second) = await RaceAsync(scope.ServiceProvider.GetRequiredService<OfRequest>);

        await Assert.ThrowsAsync<FormatException>(() => first);
        Assert.Same(await second, scope.ServiceProvider.GetRequiredService<OfRequest>());
    }

    [Fact]
    public async Task Resolve_TheCallbackOfARequestsBeanAsksForItAfterAnAwait_Throws()
    {
        await using var scope = Provider.CreateAsyncScope();
        _script.AfterWait = _ => scope.ServiceProvider.GetRequiredService<OfRequest>();
        _script.Open();

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => OnThread(scope.ServiceProvider.GetRequiredService<OfRequest>));

        Assert.Contains("while it was being built", error.Message);
    }

    [Fact]
    public async Task Resolve_ATaskOfASlowApplicationBeansCallbackUsesIt_WaitsOnWithAWarning()
    {
        Task<OfApplication>? started = null;
        _script.BeforeWait = () => started = OnThread(Get<OfApplication>);
        var first = OnThread(Get<OfApplication>);

        await _logs.WaitForAsync(entry => entry.EventId.Id == 402);
        _script.Open();

        Assert.Same(await first, await started!);
    }

    [Fact]
    public async Task Resolve_TwoTasksBuildBeansWhoseCallbacksAskForEachOther_Throws()
    {
        await using var scope = Provider.CreateAsyncScope();
        var services = scope.ServiceProvider;
        _script.AfterWait = _ => (services.GetRequiredService<OfRequest>(), services.GetRequiredService<LookedUp>());

        Task[] both = [OnThread(services.GetRequiredService<OfRequest>), OnThread(services.GetRequiredService<LookedUp>)];
        await Deadline.UntilAsync(() => Task.FromResult(_script.Waiting == 2));
        _script.Open();

        await Assert.ThrowsAsync<InvalidOperationException>(() => both[0]);
        await Assert.ThrowsAsync<InvalidOperationException>(() => both[1]);
    }

    [Fact]
    public async Task Resolve_TheCallbackStartsATaskThatUsesTheBean_ThatTaskWaits()
    {
        await using var scope = Provider.CreateAsyncScope();
        Task<object?>? started = null;
        _script.BeforeWait = () => started = OnThread(() => scope.ServiceProvider.GetRequiredService<OfRequest>().Identity);

        var (first, _) = await RaceAsync(() => scope.ServiceProvider.GetRequiredService<OfRequest>().Identity);

        Assert.Same(await first, await started!);
    }

    [Fact]
    public async Task Resolve_TheScopeIsDisposedMeanwhile_ThrowsAndEndsTheBean()
    {
        var scope = Provider.CreateAsyncScope();
        var asking = OnThread(scope.ServiceProvider.GetRequiredService<IInstance<Closing>>().Get);
        await Deadline.UntilAsync(() => Task.FromResult(_script.Waiting == 1));

        await scope.DisposeAsync();
        _script.Open();

        await Assert.ThrowsAsync<ObjectDisposedException>(() => asking);
        Wrote("starting", "disposed");
    }

    protected override void Configure(IServiceCollection services) =>
        services.AddScoped<Ordinary>().AddScoped<OuterService>().AddScoped<SeekerService>().AddScoped(typeof(Writer<>))
            .AddKeyedScoped<Ordinary>("key").AddSingleton(_script)
            .AddLogging(logging => logging.AddProvider(_logs)).AddBeans();

    private static Task<T> OnThread<T>(Func<T> work) =>
        Task.Factory.StartNew(work, default, TaskCreationOptions.LongRunning, TaskScheduler.Default).WithDeadline();

    /// <summary>Asks twice, and lets the callback end once the second thread has blocked or failed.</summary>
    private async Task<(Task<T> First, Task<T> Second)> RaceAsync<T>(Func<T> ask)
    {
        var first = OnThread(ask);
        await Deadline.UntilAsync(() => Task.FromResult(_script.Waiting == 1 || first.IsCompleted));
        Thread? thread = null;
        var second = OnThread(() =>
        {
            Volatile.Write(ref thread, Thread.CurrentThread);
            return ask();
        });
        await Deadline.UntilAsync(() => Task.FromResult(second.IsCompleted || thread?.ThreadState.HasFlag(ThreadState.WaitSleepJoin) == true));
        _script.Open();
        return (first, second);
    }

    public sealed class Script
    {
        private readonly TaskCompletionSource _open = new(TaskCreationOptions.RunContinuationsAsynchronously);
        private int _waiting;

        public int Waiting => Volatile.Read(ref _waiting);

        public Action? BeforeWait { get; set; }

        public Func<IServiceProvider, object?>? AfterWait { get; set; }

        public void Open() => _open.SetResult();

        public async Task RunAsync(IServiceProvider? scope)
        {
            BeforeWait?.Invoke();
            Interlocked.Increment(ref _waiting);
            await _open.Task.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            AfterWait?.Invoke(scope ?? new ServiceCollection().BuildServiceProvider());
        }
    }

    /// <summary>The script is optional, because other tests validate these beans too.</summary>
    public class Warm(Journal journal, Script? script, IServiceProvider? scope) : IWarm
    {
        public object? Identity { get; private set; }

        protected Journal Journal => journal;

        [PostConstruct]
        private async Task StartAsync()
        {
            journal.Write("starting");
            await script!.RunAsync(scope);
            Identity = this;
        }
    }

    [RequestScoped]
    public sealed class OfRequest(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope);

    [RequestScoped]
    public sealed class LookedUp(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope);

    [RequestScoped]
    public sealed class Proxied(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope), IProxied;

    [RequestScoped]
    public sealed class Closing(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope), IDisposable
    {
        public void Dispose() => Journal.Write("disposed");
    }

    [ApplicationScoped]
    public sealed class OfApplication(Journal journal, Script? script = null) : Warm(journal, script, scope: null);

    [Dependent]
    public sealed class Part(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope);

    [ApplicationScoped]
    public sealed class Holder(IProxied proxied)
    {
        public IProxied Proxied => proxied;
    }

    [RequestScoped]
    public sealed class OuterBean(OfRequest inner)
    {
        public OfRequest Inner => inner;
    }

    [RequestScoped]
    public sealed class Whole(Part part)
    {
        public Part Part => part;
    }

    [RequestScoped]
    public sealed class Seeker(IInstance<Ordinary> services, IInstance<Line> beans, Script? script = null)
    {
        public Ordinary? Found { get; private set; }

        [PostConstruct]
        private async Task StartAsync()
        {
            await script!.RunAsync(scope: null);
            beans.Get();
            Found = services.Get();
        }
    }

    [RequestScoped]
    public sealed class Line(Journal journal) : LineBase(journal);

    [RequestScoped]
    public sealed class LineWithProvider(Journal journal, IServiceProvider scope) : LineBase(journal);

    [RequestScoped]
    public sealed class LineWithLookup(Journal journal, IInstance<Ordinary> services) : LineBase(journal);

    [System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1063", Justification = "It holds nothing.")]
    public class LineBase(Journal journal) : IDisposable
    {
        public void Flush() => journal.Write("flushed");

        public void Dispose() => journal.Write("closed");

        [PostConstruct]
        private async Task OpenAsync() => await Task.Yield();
    }

    public sealed class Writer<T>(T line) : IDisposable
        where T : LineBase
    {
        public void Dispose() => line.Flush();
    }

    public sealed class Ordinary;

    public sealed class SeekerService(Seeker seeker)
    {
        public Seeker Seeker => seeker;
    }

    public sealed class OuterService(OfRequest inner)
    {
        public OfRequest Inner => inner;
    }
}
