using System.Transactions;

namespace Phased.Tests.Middleware;

public sealed class CarrierTests
{
    [Fact]
    public async Task Commit_TenantChangesAfterTheFire_NewScopesGetTheOneOfTheFireBeforeAnythingIsBuilt()
    {
        await using var app = await TestApp.StartAsync<Handlers>(AddTenant);
        await using (var scope = app.Scope())
        {
            using var transaction = new TransactionScope();
            scope.Get<Tenant>().Name = "acme";
            scope.Event<Ping>().Fire(new Ping());
            scope.Get<Tenant>().Name = "other";
            transaction.Complete();
        }

        await app.Host.StopAsync();
        Assert.Equal(["after acme", "background acme", "chained acme"], app.Journal.Lines);
    }

    [Fact]
    public async Task FireAndWaitAsync_EventWithoutATenantAfterOneWithIt_GetsNone()
    {
        await using var app = TestApp.Build<Worker>(AddTenant);
        await using var scope = app.Scope();
        scope.Get<Tenant>().Name = "acme";

        await scope.Event<Ping>().FireAndWaitAsync(new Ping()).WithDeadline();
        await app.Event<Ping>().FireAndWaitAsync(new Ping()).WithDeadline();

        Assert.Equal(["acme", "nobody"], app.Journal.Lines);
    }

    [Fact]
    public async Task FireAndWaitAsync_CarrierOfAmbientState_RestoresItForThatCallOnly()
    {
        await using var app = TestApp.Build<Ambient>(s => s.AddScoped<IContextCarrier, Ambient>());
        await using var scope = app.Scope();

        foreach (var user in new[] { "ann", null })
        {
            Ambient.User.Value = user;
            await scope.Event<Ping>().FireAndWaitAsync(new Ping()).WithDeadline();
        }

        Assert.Equal(["ann", "nobody"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_CaptureThrows_RefusesTheFire()
    {
        await using var app = TestApp.Build<Worker>(AddTenant);
        await using var scope = app.Scope();
        scope.Get<Tenant>().Name = Tenant.Unreadable;

        Assert.Throws<FormatException>(() => scope.Event<Ping>().Fire(new Ping()));
    }

    [Fact]
    public async Task FireAndWaitAsync_RestoreThrows_FailsTheCallInsteadOfRunningItForNobody()
    {
        await using var app = TestApp.Build<Worker>(AddTenant);
        await using var scope = app.Scope();
        scope.Get<Tenant>().Name = Tenant.Unknown;

        var error = await Assert.ThrowsAsync<AggregateException>(() => scope.Event<Ping>().FireAndWaitAsync(new Ping()).WithDeadline());

        Assert.IsType<KeyNotFoundException>(Assert.Single(error.InnerExceptions));
        Assert.Empty(app.Journal.Lines);
    }

    [Theory]
    [InlineData("acme", "acme")]
    [InlineData(Tenant.Unknown, "nobody")]
    public async Task Fire_ObserverFails_ReportHasItsTenantUnlessThatIsRefused(string tenant, string expected)
    {
        await using var app = TestApp.Build<Failing>(AddTenant);
        await using var scope = app.Scope();
        scope.Get<Tenant>().Name = tenant;

        scope.Event<Ping>().Fire(new Ping());

        await app.DisposeAsync().AsTask().WithDeadline();
        Assert.Equal([$"inline {expected}", $"background {expected}"], app.Journal.Lines);
    }

    [Fact]
    public async Task RunAsync_SingletonFires_CarriesTheTenantOfTheUnitOfWork()
    {
        await using var app = TestApp.Build<Worker>(AddTenant);
        await using var scope = app.Scope();
        scope.Get<Tenant>().Name = "acme";

        await scope.Get<ITransactions>().RunAsync((_, token) => app.Event<Ping>().FireAsync(new Ping(), token).AsTask());

        await app.DisposeAsync().AsTask().WithDeadline();
        Assert.Equal(["acme"], app.Journal.Lines);
    }

    private static void AddTenant(IServiceCollection services) => services.AddScoped<Tenant>().AddScoped<IContextCarrier>(p => p.GetRequiredService<Tenant>());

    public sealed record Ping;

    public sealed record Pong;

    public sealed class Tenant : IContextCarrier
    {
        public const string Unreadable = "unreadable";
        public const string Unknown = "unknown";

        public string Name { get; set; } = "nobody";

        public void Capture(IDictionary<string, string> values) => values["tenant"] = Name == Unreadable ? throw new FormatException() : Name;

        public void Restore(IReadOnlyDictionary<string, string> values) =>
            Name = values.GetValueOrDefault("tenant", Name) is var name and not Unknown ? name : throw new KeyNotFoundException();
    }

    public sealed class Handlers(Tenant tenant, Journal journal)
    {
        private readonly string _whenBuilt = tenant.Name;

        public void After([Observes(During = TransactionPhase.AfterSuccess, Priority = 1)] Ping e) => journal.Add($"after {_whenBuilt}");

        public void Background([ObservesAsync] Ping e, IEvent<Pong> next)
        {
            journal.Add($"background {_whenBuilt}");
            next.Fire(new Pong());
        }

        public void Chained([ObservesAsync] Pong e) => journal.Add($"chained {_whenBuilt}");
    }

    public sealed class Worker
    {
        public static void On([ObservesAsync] Ping e, Tenant tenant, Journal journal) => journal.Add(tenant.Name);
    }

    public sealed class Failing(Tenant tenant, Journal journal)
    {
        public static void On([ObservesAsync] Ping e) => throw new TimeoutException();

        public void Inline([Observes] ObserverFailed report) => journal.Add($"inline {tenant.Name}");

        public void Background([ObservesAsync] ObserverFailed report) => journal.Add($"background {tenant.Name}");
    }

    public sealed class Ambient : IContextCarrier
    {
        public static AsyncLocal<string?> User { get; } = new();

        public static void On([ObservesAsync] Ping e, Journal journal) => journal.Add(User.Value ?? "nobody");

        public void Capture(IDictionary<string, string> values)
        {
            if (User.Value is { } user)
            {
                values["user"] = user;
            }
        }

        public void Restore(IReadOnlyDictionary<string, string> values)
        {
            if (values.TryGetValue("user", out var user))
            {
                User.Value = user;
            }
        }
    }
}
