using System.Collections.Concurrent;
using System.Transactions;
using Autofac;
using Autofac.Features.ResolveAnything;
using Microsoft.Extensions.Hosting;
using Phased.Tests.Background;

namespace Phased.Tests.Containers;

/// <summary>Classes that are registered with Autofac itself, so that the service collection does not show them.</summary>
public sealed class AutofacTests
{
    private static readonly Dictionary<string, Way> Ways = new()
    {
        ["interface"] = new(b => b.RegisterType<Cache>().As<ICache>().SingleInstance(), Default),
        ["self"] = new(b => b.RegisterType<Cache>().SingleInstance(), p => p.GetRequiredService<Cache>()),
        ["self and interfaces"] = new(b => b.RegisterType<Cache>().AsSelf().AsImplementedInterfaces().SingleInstance(), Default),
        ["interfaces"] = new(b => b.RegisterType<Cache>().AsImplementedInterfaces().SingleInstance(), Default),
        ["scoped"] = new(b => b.RegisterType<Cache>().As<ICache>().InstancePerLifetimeScope(), Default),
        ["scoped interfaces"] = new(b => b.RegisterType<Cache>().As<ICache, IStore>().InstancePerLifetimeScope(), Default),
        ["instance"] = new(b => b.RegisterInstance(new Cache(new Journal())).As<ICache>(), Default),
        ["delegate"] = new(b => b.Register<ICache>(c => new Cache(c.Resolve<Journal>())).SingleInstance(), Default),
        ["base class"] = new(b => b.RegisterType<Cache>().As<Store>().SingleInstance(), p => p.GetRequiredService<Store>()),
        ["hosted"] = new(
            b => b.RegisterType<Cache>().As<IHostedService>().SingleInstance(),
            p => p.GetServices<IHostedService>().OfType<Cache>().Single()),
        ["keyed"] = new(b => b.RegisterType<Cache>().Keyed<ICache>("key").SingleInstance(), p => p.GetRequiredKeyedService<ICache>("key")),
        ["first of several"] = new(
            b =>
            {
                b.RegisterType<Cache>().As<ICache>().SingleInstance();
                b.RegisterType<Store>().As<ICache>();
            },
            p => p.GetServices<ICache>().First()),
        ["beside any concrete type"] = new(
            b =>
            {
                b.RegisterSource(new AnyConcreteTypeNotAlreadyRegisteredSource(type => type == typeof(Cache)));
                b.RegisterType<Cache>().As<ICache>().SingleInstance();
            },
            Default),
    };

    public interface ICache;

    public interface IStore;

    public static TheoryData<string> Names { get; } = [.. Ways.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Fire_RegisteredClass_RunsOnThatInstanceInEachScope(string way)
    {
        await using var app = await TestApp.StartOnAutofacAsync<Cache>(Ways[way].Register);

        for (var i = 0; i < 2; i++)
        {
            await using var scope = app.Scope();
            var ping = new Ping();
            await scope.Event<Ping>().FireAsync(ping);
            Assert.Same(Ways[way].Find(scope.ServiceProvider), Assert.Single(ping.HeardBy));
        }

        Assert.Empty(app.Logs.Problems);
    }

    [Theory]
    [InlineData("interface")]
    [InlineData("interfaces")]
    [InlineData("base class")]
    public async Task Fire_SingletonObservesInlineAndInTheBackground_BuildsNoOther(string way)
    {
        await using var app = await TestApp.StartOnAutofacAsync<Cache>(Ways[way].Register);
        var (ping, later) = (new Ping(), new Later());

        app.Event<Ping>().Fire(ping);
        await app.Event<Later>().FireAndWaitAsync(later).WithDeadline();

        Assert.Same(Ways[way].Find(app.Services), Assert.Single(later.HeardBy));
        Assert.Equal(["built"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_TheCollectionHasAFactoryOfAnotherClass_RunsOnTheRegisteredInstance()
    {
        await using var app = await TestApp.StartOnAutofacAsync<Cache>(
            Ways["interface"].Register, s => s.AddSingleton<IStore>(_ => new Store()));
        var ping = new Ping();

        app.Event<Ping>().Fire(ping);

        Assert.Same(Default(app.Services), Assert.Single(ping.HeardBy));
    }

    [Fact]
    public async Task Fire_OnlyAnotherClassIsRegisteredAndItFails_RunsOnAnInstanceOfItsOwn()
    {
        await using var app = await TestApp.StartOnAutofacAsync<Cache>(
            b => b.Register<ICache>(_ => throw new InvalidOperationException("No request.")));
        var ping = new Ping();

        app.Event<Ping>().Fire(ping);

        Assert.IsType<Cache>(Assert.Single(ping.HeardBy));
        Assert.Contains(app.Logs.Problems, entry => entry.Message.Contains("ICache"));
    }

    [Fact]
    public async Task Start_OnlyAutofacKnowsAParameterOfTheConstructor_Starts()
    {
        await using var app = await TestApp.StartOnAutofacAsync<Named>(
            b => b.RegisterType<Named>().As<ICache>().WithParameter("name", "mine").SingleInstance());

        app.Event<Ping>().Fire(new Ping());

        Assert.Equal(["mine"], app.Journal.Lines);
    }

    [Fact]
    public async Task Start_AnUnregisteredClassLacksAService_NamesIt()
    {
        var error = await Assert.ThrowsAsync<InvalidOperationException>(
            () => TestApp.StartOnAutofacAsync<Named>(b => b.RegisterType<Store>().As<ICache>()));

        Assert.Contains("takes String as 'name'", error.Message);
    }

    [Fact]
    public async Task Start_TwoRegistrationsWithInstancesOfTheirOwn_NamesBoth()
    {
        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => TestApp.StartOnAutofacAsync<Cache>(b =>
        {
            b.RegisterType<Cache>().As<ICache>().SingleInstance();
            b.RegisterType<Cache>().As<IStore>().SingleInstance();
        }));

        Assert.Contains("as ICache", error.Message);
        Assert.Contains("as IStore", error.Message);
    }

    [Fact]
    public async Task Start_IfExistsOnARegisteredClass_IsRefused()
    {
        var error = await Assert.ThrowsAsync<InvalidOperationException>(
            () => TestApp.StartOnAutofacAsync<Conditional>(b => b.RegisterType<Conditional>().As<ICache>().SingleInstance()));

        Assert.Contains("does not show which instances it holds", error.Message);
    }

    [Fact]
    public async Task Fire_IfExistsOnAnUnregisteredClass_CallsOnlyTheScopesInstance()
    {
        await using var app = await TestApp.StartOnAutofacAsync<Conditional>(b => b.RegisterType<Store>().As<ICache>());
        await using var scope = app.Scope();
        Later before = new(), after = new();

        scope.Event<Later>().Fire(before);
        scope.Event<Ping>().Fire(new Ping());
        scope.Event<Later>().Fire(after);

        Assert.Empty(before.HeardBy);
        Assert.Single(after.HeardBy);
    }

    [Fact]
    public async Task Fire_FromTheRootOrASingleton_GivesEachFireAScopeOfItsOwn()
    {
        await using var app = await TestApp.StartOnAutofacAsync<Disposable>(b => b.RegisterType<Firer>().SingleInstance());
        await using var scope = app.Scope();

        app.Event<Ping>().Fire(new Ping());
        scope.Get<Firer>().Source.Fire(new Ping());

        Assert.Equal(["call 1", "disposed", "call 1", "disposed"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_FromAScopeAndAfterItsEnd_UsesItOnlyWhileItLives()
    {
        await using var app = await TestApp.StartOnAutofacAsync<Disposable>(_ => { });
        var scope = app.Scope();
        var source = scope.Event<Ping>();

        source.Fire(new Ping());
        source.Fire(new Ping());
        await scope.DisposeAsync();
        source.Fire(new Ping());

        Assert.Equal(["call 1", "call 2", "disposed", "call 1", "disposed"], app.Journal.Lines);
        Assert.DoesNotContain(app.Logs.Entries, entry => entry.Category == "Phased");
    }

    [Fact]
    public async Task Commit_QualifiedEventAndARegisteredCarrier_ReachesEachPhaseWithTheValue()
    {
        await using var app = await TestApp.StartOnAutofacAsync<Phases>(
            b => b.RegisterType<Tenant>().AsSelf().As<IContextCarrier>().InstancePerLifetimeScope(),
            s => s.AddScoped<UrgentFirer>());
        await using var scope = app.Scope();
        scope.Get<Tenant>().Name = "north";

        using (var transaction = new TransactionScope())
        {
            scope.Event<Ping>().Fire(new Ping());
            scope.Get<UrgentFirer>().Source.Fire(new Ping());
            transaction.Complete();
        }

        await app.Host.StopAsync().WithDeadline();
        Assert.Equal(["before north", "after north", "background north"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_AutofacBuildsAClassThatTakesAQualifiedEvent_HasTheQualifier()
    {
        await using var app = await TestApp.StartOnAutofacAsync<Phases>(b =>
        {
            b.RegisterType<Tenant>();
            b.RegisterType<UrgentFirer>();
        });

        await app.Services.GetRequiredService<UrgentFirer>().Source.FireAndWaitAsync(new Ping()).WithDeadline();

        Assert.Equal(3, app.Journal.Lines.Count);
    }

    [Fact]
    public async Task StopAsync_EventsAreQueued_DrainsThemWithTheirServices()
    {
        await using var app = await TestApp.StartOnAutofacAsync<UsesResource>(b => b.RegisterType<Resource>().SingleInstance());
        var held = new Held(new Gate());
        Enumerable.Repeat(held, 3).ToList().ForEach(app.Event<Held>().Fire);

        var stop = app.Host.StopAsync();
        held.Gate.Open();

        await stop.WithDeadline();
        await app.DrainAsync();
        Assert.Equal(["used", "used", "used", "disposed"], app.Journal.Lines);
        Assert.Empty(app.Logs.Problems);
    }

    [Fact]
    public async Task DisposeAsync_WithoutAStop_WarnsAndLogsEachEventThatLacksItsServices()
    {
        var app = await TestApp.StartOnAutofacAsync<UsesResource>(b => b.RegisterType<Resource>().SingleInstance());
        var held = new Held(new Gate());
        Enumerable.Repeat(held, 3).ToList().ForEach(app.Event<Held>().Fire);
        await held.Gate.Reached;

        var disposal = app.DrainAsync();
        await app.Logs.WaitForAsync(entry => entry.Message.Contains("Stop the host before"));
        held.Gate.Open();

        await disposal;
        Assert.Equal(["used", "disposed"], app.Journal.Lines);
        Assert.Equal(2, app.Logs.Problems.Count(entry => entry.Message.Contains("UsesResource.On failed")));
    }

    private static object Default(IServiceProvider services) => services.GetRequiredService<ICache>();

    public abstract class Trail
    {
        public ConcurrentQueue<object> HeardBy { get; } = new();
    }

    public sealed class Ping : Trail;

    public sealed class Later : Trail;

    public sealed class UrgentAttribute : QualifierAttribute;

    public sealed record Firer(IEvent<Ping> Source);

    public sealed class UrgentFirer([Urgent] IEvent<Ping> source)
    {
        public IEvent<Ping> Source => source;
    }

    public class Store : BackgroundService, ICache, IStore
    {
        protected override Task ExecuteAsync(CancellationToken stoppingToken) => Task.CompletedTask;
    }

    public sealed class Cache : Store
    {
        public Cache(Journal journal) => journal.Add("built");

        public void On([Observes] Ping e) => e.HeardBy.Enqueue(this);

        public void On([ObservesAsync] Later e) => e.HeardBy.Enqueue(this);
    }

    public sealed class Named(string name, Journal journal) : ICache
    {
        public void On([Observes] Ping e) => journal.Add(name);
    }

    public sealed class Conditional : ICache
    {
        public void On([Observes] Ping e) => e.HeardBy.Enqueue(this);

        public void On([Observes(IfExists = true)] Later e) => e.HeardBy.Enqueue(this);
    }

    public sealed class Disposable(Journal journal) : IDisposable
    {
        private int _calls;

        public void On([Observes] Ping e) => journal.Add($"call {++_calls}");

        public void Dispose() => journal.Add("disposed");
    }

    public sealed class Tenant : IContextCarrier
    {
        public string Name { get; set; } = "";

        public void Capture(IDictionary<string, string> values) => values["tenant"] = Name;

        public void Restore(IReadOnlyDictionary<string, string> values) => Name = values.GetValueOrDefault("tenant", "");
    }

    public sealed class Phases(Journal journal, Tenant tenant)
    {
        public void Before([Observes(During = TransactionPhase.BeforeCompletion), Urgent] Ping e) => journal.Add($"before {tenant.Name}");

        public void After([Observes(During = TransactionPhase.AfterSuccess), Urgent] Ping e) => journal.Add($"after {tenant.Name}");

        public void Background([ObservesAsync, Urgent] Ping e) => journal.Add($"background {tenant.Name}");
    }

    private sealed record Way(Action<ContainerBuilder> Register, Func<IServiceProvider, object> Find);
}
