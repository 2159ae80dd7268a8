using Microsoft.Extensions.Hosting;

namespace Phased.Injection.Tests;

public sealed class ScopeTests : BeanTest
{
    public interface IVisit
    {
        Guid Id { get; }
    }

    public interface IPing
    {
        string Ping(int times);
    }

    [Fact]
    public void Call_ARequestBeanThroughAnApplicationBean_FindsEachScopesInstance()
    {
        var ids = new List<Guid>();
        for (var i = 0; i < 2; i++)
        {
            using var scope = Provider.CreateScope();
            var desk = scope.ServiceProvider.GetRequiredService<Desk>();
            Wrote();
            ids.Add(desk.Visit.Id);
            Assert.Equal([ids[i], ids[i]], [desk.Clerk.Visit.Id, scope.ServiceProvider.GetRequiredService<Visit>().Id]);
            scope.Dispose();
            Wrote("visit starts", "visit ends");
        }

        Assert.NotEqual(ids[0], ids[1]);
    }

    [Fact]
    public async Task Call_AProxyFromParallelScopes_KeepsThemApart()
    {
        using var everyone = new CountdownEvent(4);
        await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => Task.Factory.StartNew(
            () => InScope<IServiceProvider>(scope =>
            {
                var desk = scope.GetRequiredService<Desk>();
                everyone.Signal();
                everyone.Wait();
                Assert.Equal(scope.GetRequiredService<Visit>().Id, desk.Visit.Id);
            }),
            TaskCreationOptions.LongRunning)));
    }

    [Fact]
    public void Call_AProxyOutsideAnyRequest_Throws()
    {
        InScope<Desk, Guid>(desk => desk.Visit.Id);

        var error = Assert.Throws<ContextNotActiveException>(() => Get<Desk>().Visit.Id);

        Assert.Contains("[ActivateRequestScope]", error.Message);
        Assert.Throws<ContextNotActiveException>(() => Get<ICart>().Count);
    }

    [Fact]
    public async Task ActivateRequestScope_OutsideARequest_MakesOneForTheCall()
    {
        var job = Get<Job>();

        Assert.NotEqual(await job.RunAsync(), job.Run());

        Wrote("visit starts", "visit ends", "visit starts", "visit ends");
        InScope<IServiceProvider>(scope => Assert.Equal(scope.GetRequiredService<Visit>().Id, scope.GetRequiredService<Job>().Run()));
    }

    [Fact]
    public async Task Resolve_ARequestBeanFromTheRootWithoutValidation_NeverSharesOneInstance()
    {
        await using var provider = new ServiceCollection().AddSingleton(Journal).AddBeans().Services.BuildServiceProvider();

        Assert.Throws<ContextNotActiveException>(() => provider.GetRequiredService<Clerk>().Visit.Id);
    }

    [Fact]
    public void Controller_ActivateAndDeactivate_EndsOnlyItsOwnScope()
    {
        var (outer, inner) = (Get<RequestContextController>(), Get<RequestContextController>());

        Assert.True(outer.Activate());
        Assert.False(inner.Activate());
        var id = Get<Desk>().Visit.Id;
        inner.Deactivate();
        Assert.Equal(id, Get<Desk>().Visit.Id);
        outer.Deactivate();

        Wrote("visit starts", "visit ends");
        Assert.Throws<ContextNotActiveException>(outer.Deactivate);
    }

    [Fact]
    public void PostConstruct_OutsideARequest_HasOne()
    {
        Get<Warmer>();

        Wrote("visit starts", "visit ends");
    }

    [Fact]
    public void Inject_ACycleThroughAScopedBean_Works() => Assert.Equal("ping pong ping", Get<Pinger>().Ping(2));

    [Fact]
    public void End_ARequestThatPhasedStarted_CallsPreDestroyBeforeDisposeEvenIfTheContainerHandedItOut()
    {
        var controller = Get<RequestContextController>();
        controller.Activate();
        Get<IInstance<Locator>>().Get().Services.GetRequiredService<Stream>();

        controller.Deactivate();

        Wrote("stream flushed", "stream disposed");
    }

    [Fact]
    public async Task Host_StartsAndStops_FiresScopeEventsAroundTheLifecycle()
    {
        var builder = Host.CreateEmptyApplicationBuilder(new());
        builder.Services.AddSingleton(Journal).AddBeans(o => o.ObserverFilter = observer => observer.DeclaringType == typeof(Watcher));
        TransactionalTests.AddDatabases(builder.Services, "Data Source=:memory:", "Data Source=:memory:");
        using var host = builder.Build();

        await host.StartAsync();
        Wrote("application initialized", "startup");
        host.Services.GetRequiredService<Job>().Run();
        Wrote("request initialized", "visit starts", "request ending", "visit ends", "request destroyed");
        await host.StopAsync();
        Wrote("shutdown", "application ending", "watcher ends", "application destroyed");
    }

    protected override void Configure(IServiceCollection services) => services.AddBeans(o => o.ObserverFilter = _ => false);

    [RequestScoped]
    public class Visit : IVisit
    {
        private readonly Journal _journal;

        public Visit(Journal journal) => (_journal = journal).Write("visit starts");

        public virtual Guid Id { get; } = Guid.NewGuid();

        [PreDestroy]
        public void End() => _journal.Write("visit ends");
    }

    [Dependent]
    public sealed record Clerk(Visit Visit);

    [ApplicationScoped]
    public sealed record Desk(IVisit Visit, Clerk Clerk);

    public interface ICart
    {
        int Count { get; }
    }

    [SessionScoped]
    public sealed class Cart : ICart
    {
        public int Count => 0;

        public void OnPaid([Observes] ObserverTests.Paid paid) => throw new InvalidOperationException("No session is active.");
    }

    [ApplicationScoped, ActivateRequestScope]
    public class Job(IVisit visit)
    {
        public virtual Guid Run() => visit.Id;

        public virtual async Task<Guid> RunAsync()
        {
            await Task.Yield();
            return visit.Id;
        }
    }

    [ApplicationScoped]
    public sealed class Warmer(IVisit visit)
    {
        [PostConstruct]
        public void Warm() => _ = visit.Id;
    }

    [ApplicationScoped]
    public sealed class Pinger(Ponger ponger) : IPing
    {
        public string Ping(int times) => times == 1 ? "ping" : $"ping {ponger.Pong(times - 1)}";
    }

    [Dependent]
    public sealed class Ponger(IPing pinger)
    {
        public string Pong(int times) => $"pong {pinger.Ping(times)}";
    }

    [RequestScoped]
    public sealed record Locator(IServiceProvider Services);

    [RequestScoped]
    public sealed class Stream(Journal journal) : IDisposable
    {
        [PreDestroy]
        public void Flush() => journal.Write("stream flushed");

        public void Dispose() => journal.Write("stream disposed");
    }

    [ApplicationScoped]
    public sealed class Watcher(Journal journal)
    {
        public void Started([Observes, Initialized(BeanScope.Application)] ScopeEvent e) => journal.Write("application initialized");

        public void Startup([Observes] StartupEvent e) => journal.Write("startup");

        public void RequestStarted([Observes, Initialized(BeanScope.Request)] ScopeEvent e) => journal.Write("request initialized");

        public void RequestEnding([Observes, BeforeDestroyed(BeanScope.Request)] ScopeEvent e) => journal.Write("request ending");

        public void RequestEnded([Observes, Destroyed(BeanScope.Request)] ScopeEvent e) => journal.Write("request destroyed");

        public void Shutdown([Observes] ShutdownEvent e) => journal.Write("shutdown");

        public void Ending([Observes, BeforeDestroyed(BeanScope.Application)] ScopeEvent e) => journal.Write("application ending");

        [PreDestroy]
        public void End() => journal.Write("watcher ends");

        public static void Ended([Observes, Destroyed(BeanScope.Application)] ScopeEvent e, Journal journal) => journal.Write("application destroyed");
    }
}
