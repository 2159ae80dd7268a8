using System.Transactions;

namespace Phased.Tests.Observers;

public sealed class InstanceTests
{
    [Fact]
    public async Task Fire_UnregisteredClass_BuildsOneForEachScopeAndDisposesItBeforeItsServices()
    {
        await using var app = TestApp.Build<Owned>(s => s.AddScoped<Connection>());

        for (var i = 0; i < 2; i++)
        {
            using var scope = app.Services.CreateScope();
            scope.ServiceProvider.GetRequiredService<IEvent<Ping>>().Fire(new Ping());
            scope.ServiceProvider.GetRequiredService<IEvent<Ping>>().Fire(new Ping());
            Assert.Null(scope.ServiceProvider.GetService<Owned>());
        }

        string[] once = ["call 1", "call 2", "observer disposed", "connection disposed"];
        Assert.Equal([.. once, .. once], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_StaticObserver_BuildsNoInstance()
    {
        await using var app = await TestApp.StartAsync<NeverBuilt>();

        app.Event<Ping>().Fire(new Ping());

        Assert.Equal(["static"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_InheritedObservers_RunOnceOnEachConcreteClassUnlessOverriddenUnmarked()
    {
        await using var app = TestApp.Build<Family>(s => s.AddSingleton<Family.Parent, Family.Child>());

        app.Event<Ping>().Fire(new Ping());

        Assert.Equal(["Child", "Grandchild", "Parent"], app.Journal.Lines);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Commit_IfExistsInEachPhase_CallsOnlyTheFiringScopesInstance(bool registered)
    {
        await using var app = await TestApp.StartAsync<Conditional>(s => _ = registered ? s.AddScoped<Conditional>() : s);
        await using AsyncServiceScope holder = app.Scope(), empty = app.Scope();
        holder.Event<Wake>().Fire(new Wake());

        foreach (var source in new[] { empty.Event<Ping>(), app.Event<Ping>(), holder.Event<Ping>() })
        {
            using var transaction = new TransactionScope();
            source.Fire(new Ping());
            transaction.Complete();
        }

        await app.Host.StopAsync();
        Assert.Equal(["in progress True", "before True", "after True"], app.Journal.Lines);
    }

    [Fact]
    public async Task FireAndWaitAsync_IfExistsOnASingletonFactory_NeitherStartNorFireBuildsIt()
    {
        await using var app = await TestApp.StartAsync<Cache>(s => s.AddSingleton<IDisposable>(p => new Cache(p.GetRequiredService<Journal>())));

        await app.Event<Ping>().FireAndWaitAsync(new Ping()).WithDeadline();
        Assert.Empty(app.Journal.Lines);
        app.Services.GetRequiredService<IDisposable>();
        await app.Event<Ping>().FireAndWaitAsync(new Ping()).WithDeadline();

        Assert.Equal(["built", "cleared"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_TwoProvidersOfOneCollection_ShareNothing()
    {
        var services = new ServiceCollection();
        TestApp.Add<Owned>(services, s => s.AddSingleton<Owned>().AddSingleton<Connection>());
        services.AddEvents();
        await using ServiceProvider one = services.BuildServiceProvider(), two = services.BuildServiceProvider();

        one.GetRequiredService<IEvent<Ping>>().Fire(new Ping());
        two.GetRequiredService<IEvent<Ping>>().Fire(new Ping());

        Assert.Equal(["call 1"], one.GetRequiredService<Journal>().Lines);
        Assert.Equal(["call 1"], two.GetRequiredService<Journal>().Lines);
    }

    public sealed record Ping;

    public sealed record Wake;

    public sealed class Connection(Journal journal) : IDisposable
    {
        public Journal Journal => journal;

        public void Dispose() => journal.Add("connection disposed");
    }

    public sealed class Owned(Connection connection) : IAsyncDisposable
    {
        private int _calls;

        public void On([Observes] Ping e) => connection.Journal.Add($"call {++_calls}");

        public async ValueTask DisposeAsync()
        {
            await Task.Yield();
            connection.Journal.Add("observer disposed");
        }
    }

    public sealed class NeverBuilt
    {
        public NeverBuilt(Uri missing) => throw new InvalidOperationException($"Built with {missing}.");

        public static void On([Observes] Ping e, Journal journal) => journal.Add("static");
    }

    public sealed class Family
    {
        public abstract class Ancestor<T>
        {
            protected virtual void On([Observes] T e, Journal journal) => journal.Add(GetType().Name);
        }

        public class Parent : Ancestor<Ping>;

        public class Child : Parent;

        public sealed class Grandchild : Child;

        public class Deaf : Parent
        {
            protected override void On(Ping e, Journal journal) => journal.Add("deaf");
        }

        public sealed class DeafChild : Deaf;
    }

    public sealed class Conditional(Journal journal)
    {
        private bool _awake;

        public void On([Observes] Wake e) => _awake = true;

        public void Now([Observes(IfExists = true)] Ping e) => journal.Add($"in progress {_awake}");

        public void Before([Observes(IfExists = true, During = TransactionPhase.BeforeCompletion)] Ping e) => journal.Add($"before {_awake}");

        public void After([Observes(IfExists = true, During = TransactionPhase.AfterSuccess)] Ping e) => journal.Add($"after {_awake}");

        public void Background([ObservesAsync(IfExists = true)] Ping e) => journal.Add("background");
    }

    public sealed class Cache : IDisposable
    {
        private readonly Journal _journal;

        public Cache(Journal journal) => (_journal = journal).Add("built");

        public void Clear([ObservesAsync(IfExists = true)] Ping e) => _journal.Add("cleared");

        public void Dispose() => _journal.Add("disposed");
    }
}
