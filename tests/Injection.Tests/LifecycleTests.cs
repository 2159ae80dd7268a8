using Microsoft.Extensions.Logging;
using Phased.Tests.Support;

namespace Phased.Injection.Tests;

public sealed class LifecycleTests : BeanTest
{
    private readonly LogCollector _log = new();

    public interface IConnection;

    [Fact]
    public void BuildAndEnd_ABeanWithDependents_RunsCallbacksInOrder()
    {
        InScope<Whole>(_ => Wrote("part ready", "whole built", "base ready", "whole ready"));

        Wrote("whole ends", "part ends", "part disposed");
    }

    [Fact]
    public void Build_ConstructorThrows_ReachesTheCallerAndEndsTheDependents()
    {
        Assert.Throws<FormatException>(Get<Broken>);

        Wrote("part ready", "part ends", "part disposed");
    }

    [Fact]
    public void Build_InjectingAMemberThrows_DisposesTheBeanAndThenEndsItsDependents()
    {
        Assert.Throws<FormatException>(Get<BadlyInjected>);

        Wrote("part ready", "unfinished disposed", "part ends", "part disposed");
    }

    [Fact]
    public void Build_PostConstructThrows_DisposesTheBeanAndThenEndsItsDependents()
    {
        Assert.Throws<FormatException>(Get<BadlyStarted>);

        Wrote("part ready", "unfinished disposed", "part ends", "part disposed");
    }

    [Fact]
    public void End_CallbackThrows_IsLoggedAndTheRestStillEnd()
    {
        InScope<Stubborn>(_ => Journal.Take());

        Wrote("part ends", "part disposed");
        Assert.Contains(_log.Entries, entry => entry.Exception is FormatException);
    }

    [Fact]
    public void End_ABeanThatTheContainerHandedOutUnderSeveralTypes_DisposesItOnce()
    {
        using (var scope = Provider.CreateScope())
        {
            Assert.Same(scope.ServiceProvider.GetRequiredService<Connection>(), scope.ServiceProvider.GetRequiredService<IConnection>());
        }

        Wrote("connection disposed");
    }

    [Fact]
    public async Task End_TheProvider_EndsApplicationBeansAndTheirDependents()
    {
        InScope<Lasting>(_ => Journal.Take());
        Wrote();

        await Provider.DisposeAsync();

        Wrote("lasting ends", "part ends", "part disposed");
    }

    [Fact]
    public void End_ASyncScopeWithAnAsyncOnlyDependent_WaitsForIt()
    {
        InScope<SlowUser>(_ => Wrote("slow ready"));

        Wrote("slow disposed");
    }

    [Fact]
    public async Task Resolve_AnApplicationBeanFromManyThreads_BuildsItOnce()
    {
        var instances = await Task.WhenAll(Enumerable.Range(0, 8).Select(_ => Task.Run(() => InScope<IInstance<Lasting>, Lasting>(lookup => lookup.Get()))));

        Assert.Single(instances.Distinct());
        Wrote("part ready");
    }

    protected override void Configure(IServiceCollection services) => services.AddLogging(log => log.AddProvider(_log)).AddBeans();

    [Dependent]
    public sealed class Part(Journal journal) : IDisposable
    {
        public void Dispose() => journal.Write("part disposed");

        [PostConstruct]
        private void Start() => journal.Write("part ready");

        [PreDestroy]
        private void Stop() => journal.Write("part ends");
    }

    public class Base(Journal journal)
    {
        protected Journal Journal => journal;

        [PostConstruct]
        public virtual void Overridden() => journal.Write("overridden");

        [PostConstruct]
        private void Start() => journal.Write("base ready");
    }

    [RequestScoped]
    public sealed class Whole : Base
    {
        public Whole(Journal journal, Part part)
            : base(journal) => journal.Write("whole built");

        public override void Overridden() => Journal.Write("override");

        [PostConstruct]
        private void Start() => Journal.Write("whole ready");

        [PreDestroy]
        private void Stop() => Journal.Write("whole ends");
    }

    [Dependent]
    public sealed class Broken
    {
        public Broken(Part part) => throw new FormatException();
    }

    public abstract class Unfinished(Journal journal) : IDisposable
    {
        public void Dispose() => journal.Write("unfinished disposed");

        [PreDestroy]
        private void Stop() => journal.Write("unfinished ends");
    }

    [Dependent]
    public sealed class BadlyInjected(Journal journal) : Unfinished(journal)
    {
        [Injected]
        private void Use(Part part) => throw new FormatException();
    }

    [Dependent]
    public sealed class BadlyStarted(Journal journal, Part part) : Unfinished(journal)
    {
        [PostConstruct]
        private void Start() => throw new FormatException();
    }

    [Dependent]
    public sealed class Stubborn(Part part)
    {
        [PreDestroy]
        public void Stop() => throw new FormatException();
    }

    [RequestScoped]
    public sealed class Connection(Journal journal) : IConnection, IDisposable
    {
        public void Dispose() => journal.Write("connection disposed");
    }

    [ApplicationScoped]
    public sealed class Lasting(Journal journal, Part part)
    {
        [PreDestroy]
        public void Stop() => journal.Write("lasting ends");
    }

    [Dependent]
    public sealed class Slow(Journal journal) : IAsyncDisposable
    {
        [PostConstruct]
        public async Task StartAsync()
        {
            await Task.Yield();
            journal.Write("slow ready");
        }

        public async ValueTask DisposeAsync()
        {
            await Task.Yield();
            journal.Write("slow disposed");
        }
    }

    [Dependent]
    public sealed class SlowUser(Slow slow);
}
