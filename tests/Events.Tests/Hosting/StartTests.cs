using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Options;

namespace Phased.Tests.Hosting;

public sealed class StartTests
{
    [Fact]
    public async Task Start_SeveralFaults_ReportsEachOnceInOneMessage()
    {
        var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(settings: null);
        TestApp.Add<Faulty>(builder.Services, s => s.AddScoped<Faulty.Registered>().AddTransient<Faulty.Fleeting>().AddScoped<IContextCarrier, Needy>());
        builder.Services.AddEvents().AddMiddleware<Needy>();
        using var host = builder.Build();

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => host.StartAsync());

        var lines = error.Message.Split(Environment.NewLine)[1..];
        string[] expected =
        [
            "Observer Faulty.First takes Uri as 'address'",
            "Observer Faulty.Second takes Journal [backup] as 'keyed'",
            "Observer Faulty.Generic takes Random as 'random'",
            "The constructor of observer class Faulty takes Version as 'version'",
            "The constructor of observer class Registered takes Stream as 'stream'",
            "Fleeting is transient",
            "The constructor of middleware Needy takes TextWriter as 'writer'",
            "The constructor of carrier Needy takes TextWriter as 'writer'",
        ];
        Assert.All(expected, fault => Assert.Single(lines, line => line.Contains(fault)));
        Assert.Equal(expected.Length, lines.Length);
    }

    [Fact]
    public async Task Start_ObserversWithServicesOfEveryKind_FindsNoFault()
    {
        await using var app = await TestApp.StartAsync<Sound>();

        app.Event<Ping>().Fire(new Ping());

        Assert.Equal(["heard"], app.Journal.Lines);
        Assert.Empty(app.Logs.Problems);
    }

    [Theory]
    [InlineData("QueueCapacity", "0")]
    [InlineData("WithoutTransaction", "7")]
    [InlineData("WhenQueueIsFull", "-1")]
    [InlineData("FirstRetryDelay", "-00:00:01")]
    [InlineData("ShutdownTimeout", "2.00:00:00")]
    [InlineData("MaxChainDepth", "0")]
    [InlineData("MaxEventsPerTransaction", "-5")]
    [InlineData("MaxQueueOverflow", "-1")]
    [InlineData("MaxQueueMemoryPercent", "0")]
    [InlineData("MaxQueueMemoryPercent", "101")]
    [InlineData("MaxPayloadBytes", "0")]
    [InlineData("MaxPayloadDepth", "0")]
    public async Task Start_InvalidOptionInConfiguration_NamesIt(string option, string value)
    {
        var error = await Assert.ThrowsAsync<OptionsValidationException>(() => TestApp.StartAsync<Sound>(s => s.Configure<EventOptions>(Section((option, value)))));

        Assert.StartsWith($"EventOptions.{option} is {value},", Assert.Single(error.Failures));
    }

    [Fact]
    public async Task Start_OptionsInConfigurationAndCode_HasBoth()
    {
        await using var app = await TestApp.StartAsync<Sound>(
            s => s.Configure<EventOptions>(Section(("QueueCapacity", "5"), ("WhenQueueIsFull", "Drop"))),
            o => o.MaxChainDepth = 3);

        var options = app.Services.GetRequiredService<IOptions<EventOptions>>().Value;
        Assert.Equal(5, options.QueueCapacity);
        Assert.Equal(WhenQueueIsFull.Drop, options.WhenQueueIsFull);
        Assert.Equal(3, options.MaxChainDepth);
        Assert.NotNull(options.ObserverFilter);
    }

    [Fact]
    public async Task Resolve_InvalidOptionsWithoutAHost_NamesThemAll()
    {
        await using var app = TestApp.Build<Sound>(options: o => (o.QueueCapacity, o.MaxChainDepth) = (-1, 0));

        Assert.Equal(2, Assert.Throws<OptionsValidationException>(app.Event<Ping>).Failures.Count());
    }

    [Fact]
    public void AddEvents_CalledAgain_AddsNoService()
    {
        var services = new ServiceCollection();
        var count = services.AddEvents().Services.Count;

        Assert.Equal(count, services.AddEvents().Services.Count);
    }

    private static IConfiguration Section(params (string Key, string? Value)[] values) =>
        new ConfigurationBuilder().AddInMemoryCollection(values.ToDictionary()).Build();

    public sealed record Ping;

    public sealed class Faulty(Version version)
    {
        public void First([Observes] Ping e, Uri address) => Assert.Fail($"{version}");

        public void Second([ObservesAsync] Ping e, [FromKeyedServices("backup")] Journal keyed) => Assert.Fail($"{version}");

        public void Generic<T>([Observes] Queue<T> e, Random random, IComparer<T> unknownUntilFired) => Assert.Fail($"{version}");

        public sealed class Registered(Stream stream)
        {
            public void On([Observes] Ping e) => stream.Flush();
        }

        public sealed class Fleeting
        {
            public void On([Observes(IfExists = true)] Ping e) => Assert.Fail("No scope holds a transient.");
        }
    }

    public sealed class Sound(IServiceProvider services, Microsoft.Extensions.Logging.ILogger<Sound> logger)
    {
        public void On([Observes] Ping e, IEnumerable<Uri> none, IEvent<long> next, IServiceScopeFactory scopes, ITransactions transactions, Uri? optional = null)
        {
            Assert.NotNull(logger);
            services.GetRequiredService<Journal>().Add("heard");
        }
    }

    public sealed class Needy(Journal journal, TextWriter writer) : IObserverMiddleware, IContextCarrier
    {
        public ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next) => next(call);

        public void Capture(IDictionary<string, string> values) => writer.Write(journal);

        public void Restore(IReadOnlyDictionary<string, string> values) => writer.Write(journal);
    }
}
