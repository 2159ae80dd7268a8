using System.Runtime.CompilerServices;

namespace Phased.Injection.Tests;

/// <summary>Each object is ended once, by its owner, and is not kept after that.</summary>
public sealed class OwnershipTests : BeanTest
{
    public interface IHandle;

    public interface IFragile;

    public interface IChannel : IDisposable;

    public interface ISession : IDisposable;

    [Fact]
    public void Destroy_InAServiceThatIsNoBean_LetsGoOfTheObject()
    {
        var job = GetAndDestroy(Get<IInstance<Job>>());
        GC.Collect();

        Assert.False(job.IsAlive);
        Wrote("job ended");
    }

    [Theory]
    [InlineData("scoped")]
    [InlineData("singleton")]
    [InlineData("instance")]
    public void End_AProductThatIsAnOrdinaryService_LeavesItToItsOwner(string name) => InScope<IServiceProvider>(scope =>
    {
        var handles = scope.GetRequiredKeyedService<IInstance<IHandle>>(new TagAttribute(name).Key);

        handles.Destroy(handles.Get());

        Wrote();
    });

    [Fact]
    public void Build_ADecoratorThrows_EndsTheInstance()
    {
        Assert.Throws<FormatException>(Get<IFragile>);

        Wrote("fragile ended");
    }

    [Fact]
    public void PreDestroy_WhileItsScopeIsDisposed_CanStillLookUp()
    {
        InScope<Closer>(_ => { });

        Wrote("closer used Job", "job ended");
    }

    [Fact]
    public async Task PostConstruct_UsesTheScopeAfterAnAwait_DoesNotDeadlock()
    {
        await Task.Run(() => InScope<Loader>(_ => { })).WaitAsync(TimeSpan.FromMinutes(1), TestContext.Current.CancellationToken);

        Wrote("loaded Handle", "handle disposed");
    }

    [Fact]
    public void End_ADecoratorThatLeavesDisposeAbstract_DisposesTheBeanOnce()
    {
        InScope<IChannel>(_ => { });

        Wrote("channel disposed");
    }

    [Fact]
    public void End_AProductThatTheContainerHandedOutAsAnInterface_LeavesItToItsDisposer()
    {
        InScope<ISession>(_ => { });

        Wrote("closing", "session disposed");
    }

    protected override void Configure(IServiceCollection services)
    {
        services.AddKeyedScoped<Handle>("scoped").AddKeyedSingleton<Handle>("singleton").AddKeyedSingleton("instance", new Handle(Journal));
        base.Configure(services);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    internal static WeakReference GetAndDestroy(IInstance<Job> jobs)
    {
        var job = jobs.Get();
        jobs.Destroy(job);
        return new(job);
    }

    public sealed class Handle(Journal journal) : IHandle, IDisposable
    {
        public void Dispose() => journal.Write("handle disposed");
    }

    public sealed class Handles(IServiceProvider services)
    {
        [Producer, Tag("scoped")]
        public IHandle Scoped() => services.GetRequiredKeyedService<Handle>("scoped");

        [Producer, Tag("singleton")]
        public IHandle Singleton() => services.GetRequiredKeyedService<Handle>("singleton");

        [Producer, Tag("instance")]
        public IHandle Instance() => services.GetRequiredKeyedService<Handle>("instance");
    }

    [Dependent]
    public sealed class Job(Journal journal) : IDisposable
    {
        public void Dispose() => journal.Write("job ended");
    }

    [Dependent]
    public sealed class Fragile(Journal journal) : IFragile, IDisposable
    {
        public void Dispose() => journal.Write("fragile ended");
    }

    [Decorator(Priority = 1)]
    public sealed class Breaking : IFragile
    {
        public Breaking([Delegate] IFragile inner) => throw new FormatException(inner.ToString());
    }

    [RequestScoped]
    public sealed class Channel(Journal journal) : IChannel
    {
        public void Dispose() => journal.Write("channel disposed");
    }

    [Decorator(Priority = 1)]
    [System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1063", Justification = "It leaves Dispose out on purpose.")]
    public abstract class Passing([Delegate] IChannel inner) : IChannel
    {
        public abstract void Dispose();
    }

    public sealed class Session(Journal journal) : ISession
    {
        [Producer, RequestScoped]
        public static ISession Open(Journal journal) => new Session(journal);

        public static void Close([Disposes] ISession session, Journal journal)
        {
            journal.Write("closing");
            session.Dispose();
        }

        public void Dispose() => journal.Write("session disposed");
    }

    [RequestScoped]
    public sealed class Loader(IServiceProvider services, Journal journal)
    {
        [PostConstruct]
        public async Task LoadAsync()
        {
            await Task.Yield();
            journal.Write($"loaded {services.GetRequiredKeyedService<Handle>("scoped").GetType().Name}");
        }
    }

    [RequestScoped]
    public sealed class Closer(IInstance<Job> jobs, Journal journal)
    {
        [PreDestroy]
        public void Close() => journal.Write($"closer used {jobs.Get().GetType().Name}");
    }
}
