using Microsoft.Extensions.Hosting;

namespace Phased.Tests.Observers;

public sealed class RegistrationTests
{
    private static readonly Dictionary<string, Way> Ways = new()
    {
        ["singleton"] = new(s => s.AddSingleton<Counter>(), p => p.GetRequiredService<Counter>()),
        ["scoped"] = new(s => s.AddScoped<Counter>(), p => p.GetRequiredService<Counter>()),
        ["instance"] = new(s => s.AddSingleton<ICounter>(new Counter(new Journal())), p => p.GetRequiredService<ICounter>()),
        ["singleton interface"] = new(s => s.AddSingleton<ICounter, Counter>(), p => p.GetRequiredService<ICounter>()),
        ["scoped interface"] = new(s => s.AddScoped<ICounter, Counter>(), p => p.GetRequiredService<ICounter>()),
        ["singleton factory"] = new(s => s.AddSingleton(Make), p => p.GetRequiredService<Counter>()),
        ["scoped factory"] = new(s => s.AddScoped(Make), p => p.GetRequiredService<Counter>()),
        ["singleton interface factory"] = new(s => s.AddSingleton<ICounter>(p => Make(p)), p => p.GetRequiredService<ICounter>()),
        ["scoped interface factory"] = new(s => s.AddScoped<ICounter>(p => Make(p)), p => p.GetRequiredService<ICounter>()),
        ["untyped factory"] = new(s => s.AddScoped(typeof(ICounter), p => Make(p)), p => p.GetRequiredService<ICounter>()),
        ["keyed"] = new(s => s.AddKeyedScoped<ICounter, Counter>("key"), p => p.GetRequiredKeyedService<ICounter>("key")),
        ["keyed factory"] = new(s => s.AddKeyedSingleton<ICounter>(7, (p, _) => Make(p)), p => p.GetRequiredKeyedService<ICounter>(7)),
        ["hosted"] = new(s => s.AddHostedService<Counter>(), Hosted),
        ["hosted factory"] = new(s => s.AddHostedService(Make).AddHostedService<Other>(), Hosted),
        ["hosted forward"] = new(s => s.AddSingleton<Counter>().AddHostedService(p => p.GetRequiredService<Counter>()), Hosted),
        ["scoped forward"] = new(s => s.AddScoped<Counter>().AddScoped<ICounter>(p => p.GetRequiredService<Counter>()), p => p.GetRequiredService<ICounter>()),
        ["transient forward"] = new(s => s.AddTransient<ICounter>(p => p.GetRequiredService<Counter>()).AddSingleton<Counter>(), p => p.GetRequiredService<ICounter>()),
        ["replaced"] = new(s => s.AddSingleton<Counter>().AddScoped<Counter>(), p => p.GetRequiredService<Counter>()),
        ["first of several"] = new(s => s.AddScoped<ICounter, Counter>().AddScoped<ICounter, Other>(), p => p.GetServices<ICounter>().First()),
        ["beside a factory"] = new(s => s.AddScoped<ICounter>(_ => new Other()).AddScoped<Counter>(), p => p.GetRequiredService<Counter>()),
        ["beside an open generic"] = new(
            s => s.AddSingleton(typeof(IHandler<>), typeof(AnyHandler<>)).AddSingleton<IHandler<Ping>, Counter>().AddSingleton<IHandler<Ping>, Other>(),
            p => p.GetServices<IHandler<Ping>>().OfType<Counter>().Single()),
    };

    public interface ICounter;

    public interface IHandler<T>;

    public static TheoryData<string> Names { get; } = [.. Ways.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Fire_RegisteredClass_RunsOnThatInstanceAndBuildsNoOther(string way)
    {
        var services = new ServiceCollection();
        Ways[way].Register(services);
        TestApp.Add<Counter>(services);
        await using var provider = services.BuildServiceProvider(validateScopes: true);
        await using var scope = provider.CreateAsyncScope();
        var ping = new Ping();

        scope.Event<Ping>().Fire(ping);
        scope.Event<Ping>().Fire(ping);

        var registered = Ways[way].Find(scope.ServiceProvider);
        Assert.Equal([registered, registered], ping.HeardBy);
        Assert.Equal(way == "instance" ? 0 : 1, scope.Get<Journal>().Lines.Count);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Fire_ClassRegisteredAfterAddEventsInAHost_RunsOnEachScopesInstance(string way)
    {
        await using var app = await TestApp.StartAsync<Counter>(Ways[way].Register);

        for (var i = 0; i < 2; i++)
        {
            await using var scope = app.Scope();
            var ping = new Ping();
            await scope.Event<Ping>().FireAsync(ping);
            Assert.Same(Ways[way].Find(scope.ServiceProvider), Assert.Single(ping.HeardBy));
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Fire_ClassInTheCollectionOfAnAutofacHost_RunsOnEachScopesInstance(string way)
    {
        await using var app = await TestApp.StartOnAutofacAsync<Counter>(_ => { }, services =>
        {
            Ways[way].Register(services);
            services.Configure<EventOptions>(o => o.ObserverFilter = i => i.DeclaringType == typeof(Counter) && i.EventType == typeof(Ping));
        });

        for (var i = 0; i < 2; i++)
        {
            await using var scope = app.Scope();
            var ping = new Ping();
            await scope.Event<Ping>().FireAsync(ping);
            Assert.Same(Ways[way].Find(scope.ServiceProvider), Assert.Single(ping.HeardBy));
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Fire_IfExistsOnARegisteredClass_CallsItOnlyOnceItExists(string way)
    {
        await using var app = TestApp.Build<Counter>(Ways[way].Register);
        await using var scope = app.Scope();
        Glance before = new(), after = new();

        scope.Event<Glance>().Fire(before);
        Assert.Empty(app.Journal.Lines);
        var registered = Ways[way].Find(scope.ServiceProvider);
        scope.Event<Glance>().Fire(after);

        Assert.Equal(way == "instance" ? [registered] : [], before.HeardBy);
        Assert.Equal([registered], after.HeardBy);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Fire_TransientClass_BuildsOneForEachCall(bool byFactory)
    {
        await using var app = TestApp.Build<Counter>(s => _ = byFactory ? s.AddTransient<ICounter>(p => Make(p)) : s.AddTransient<Counter>());
        await using var scope = app.Scope();
        var ping = new Ping();

        scope.Event<Ping>().Fire(ping);
        scope.Event<Ping>().Fire(ping);

        Assert.Equal(2, ping.HeardBy.Distinct().Count());
        Assert.Equal(2, app.Journal.Lines.Count);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Start_TwoRegistrationsWithInstancesOfTheirOwn_NamesBoth(bool byFactory)
    {
        Action<IServiceCollection> register = byFactory
            ? s => s.AddSingleton<Counter>().AddHostedService(Make)
            : s => s.AddSingleton<Counter>().AddHostedService<Counter>();

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => TestApp.StartAsync<Counter>(register));

        Assert.Contains("as Counter (Singleton)", error.Message);
        Assert.Contains("as IHostedService (Singleton)", error.Message);
    }

    [Fact]
    public async Task Fire_FactoryThatFailsOutsideARequest_StartsAndRunsOnItsInstanceInOne()
    {
        var inRequest = false;
        await using var app = await TestApp.StartAsync<Counter>(s => s
            .AddScoped<ICounter>(p => inRequest ? Make(p) : throw new InvalidOperationException("No request."))
            .AddScoped<IHandler<Ping>>(_ => new Other()));
        await using var scope = app.Scope();
        var ping = new Ping();

        Assert.Equal("No request.", Assert.Throws<InvalidOperationException>(() => scope.Event<Ping>().Fire(ping)).Message);
        inRequest = true;
        scope.Event<Ping>().Fire(ping);

        Assert.Equal([scope.Get<ICounter>()], ping.HeardBy);
    }

    [Fact]
    public async Task Fire_CollectionChangedOrCopiedAfterAddEvents_GoesByWhatEachProviderHas()
    {
        IServiceCollection services = new ServiceCollection(), copy = new ServiceCollection();
        TestApp.Add<Counter>(services);
        services.ToList().ForEach(copy.Add);
        await using var copied = copy.AddSingleton<Counter>().BuildServiceProvider();
        await using var earlier = services.BuildServiceProvider();
        Ping first = new(), second = new();

        copied.GetRequiredService<IEvent<Ping>>().Fire(first);
        services.AddSingleton<Counter>();
        earlier.GetRequiredService<IEvent<Ping>>().Fire(second);

        Assert.Equal([copied.GetRequiredService<Counter>()], first.HeardBy);
        Assert.NotSame(first.HeardBy[0], Assert.Single(second.HeardBy));
    }

    [Fact]
    public async Task Fire_OpenGenericClassRegisteredAsASingleton_RunsOnTheClosedInstance()
    {
        await using var app = TestApp.Build<Open>(s => s.AddSingleton(typeof(IHandler<>), typeof(Open.Handler<>)));
        var saved = new Saved<string>();

        app.Event<Saved<string>>().Fire(saved);

        Assert.Equal([app.Services.GetRequiredService<IHandler<string>>()], saved.HeardBy);
    }

    private static Counter Make(IServiceProvider services) => new(services.GetRequiredService<Journal>());

    private static Counter Hosted(IServiceProvider services) => services.GetServices<IHostedService>().OfType<Counter>().Single();

    public abstract class Trail
    {
        public List<object> HeardBy { get; } = [];
    }

    public sealed class Ping : Trail;

    public sealed class Glance : Trail;

    public sealed class Saved<T> : Trail;

    public sealed class AnyHandler<T> : IHandler<T>;

    public class Other : BackgroundService, ICounter, IHandler<Ping>
    {
        protected override Task ExecuteAsync(CancellationToken stoppingToken) => Task.CompletedTask;
    }

    public class Counter : Other
    {
        public Counter(Journal journal) => journal.Add("built");

        public void On([Observes] Ping e) => e.HeardBy.Add(this);

        public void On([Observes(IfExists = true)] Glance e) => e.HeardBy.Add(this);
    }

    public sealed class Open
    {
        public sealed class Handler<T> : IHandler<T>
        {
            public void On([Observes] Saved<T> e) => e.HeardBy.Add(this);
        }
    }

    private sealed record Way(Action<IServiceCollection> Register, Func<IServiceProvider, object> Find);
}
