using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Time.Testing;

namespace Phased.Outbox.Tests;

/// <summary>When the workers begin and end.</summary>
public sealed class StartTests() : OutboxTest(Store.Sqlite)
{
    [Fact]
    public async Task Worker_WhileALaterHostedServiceStarts_DeliversNothingUntilTheApplicationHasStarted()
    {
        await StoreAsync(new Placed(1));
        App app = null!;
        var callsDuringStart = -1;
        app = Build(more: events => AddStep(events.AddRecorder(), async () =>
        {
            await app.CommitAsync(new Placed(2));
            await app.Host.Services.GetRequiredService<EventRecorder>().WaitUntilIdleAsync();
            callsDuringStart = Script.Started.Count;
        }));

        await app.Host.StartAsync().WithDeadline();
        await app.Host.Services.GetRequiredService<EventRecorder>().WaitUntilIdleAsync().WithDeadline();

        Assert.Equal(0, callsDuringStart);
        Assert.Equal([1, 2], Script.Numbers);
    }

    [Fact]
    public async Task Start_AHostedServiceWaitsForADelivery_SaysWhyNoneComes()
    {
        var time = new FakeTimeProvider(DateTimeOffset.UtcNow);
        App app = null!;
        app = Build(more: events => AddStep(events, () =>
        {
            time.Advance(TimeSpan.FromMinutes(1));
            return app.Logs.WaitForAsync(entry => entry.EventId.Id == 20);
        }).AddSingleton<TimeProvider>(time));

        await app.Host.StartAsync();

        Assert.Contains("StartAsync", Assert.Single(app.Logs.Entries, entry => entry.EventId.Id == 20).Message);
    }

    [Fact]
    public async Task Recorder_AskedAsSoonAsTheStartIsAnnounced_WaitsForStoredRows()
    {
        await StoreAsync(new Placed(1));
        App app = null!;
        int[] delivered = [];
        void Wait()
        {
            app.Host.Services.GetRequiredService<EventRecorder>().WaitUntilIdleAsync().WithDeadline().GetAwaiter().GetResult();
            delivered = Script.Numbers;
        }

        app = Build(more: events => AddStep(events.AddRecorder(), () =>
            Task.FromResult(app.Host.Services.GetRequiredService<IHostApplicationLifetime>().ApplicationStarted.Register(Wait))));

        await Task.Run(() => app.Host.StartAsync());

        Assert.Equal([1], delivered);
    }

    [Fact]
    public async Task Worker_WhenTheStartFails_DeliversNothingAndStops()
    {
        await StoreAsync(new Placed(1));
        App app = null!;
        app = Build(more: events => AddStep(events.AddRecorder(), async () =>
        {
            await app.Host.Services.GetRequiredService<EventRecorder>().WaitUntilIdleAsync();
            throw new FormatException();
        }));

        await Assert.ThrowsAsync<FormatException>(() => app.Host.StartAsync().WithDeadline());
        await app.Host.StopAsync().WithDeadline();

        Assert.Empty(Script.Started);
        Assert.Equal(1, await CountAsync("phased_outbox where lease is null"));
    }

    [Fact]
    public async Task Row_WrittenDuringTheStartAndCommittedAfterIt_NeedsNoPoll()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Postgres);
        await CreateTablesAsync<ShopDb>(database);
        var app = Build(more: events => events.AddRecorder().Services.AddDbContext<ShopDb>(database.Configure));

        await app.InScopeAsync(async (db, events) =>
        {
            await using var transaction = await db.Database.BeginTransactionAsync();
            await App.SaveAsync(db, events, new Placed(1));
            await app.Host.StartAsync();
            await app.Host.Services.GetRequiredService<EventRecorder>().WaitUntilIdleAsync();
            await transaction.CommitAsync();
        });

        await Script.FinishedAsync(1);
        await app.Host.StopAsync();
    }

    [Fact]
    public async Task Worker_StartedByHandInAHost_Delivers()
    {
        await StoreAsync(new Placed(1));
        var app = Build();

        foreach (var service in app.Host.Services.GetServices<IHostedService>())
        {
            await service.StartAsync(default);
        }

        await Script.FinishedAsync(1);
    }

    [Fact]
    public async Task Worker_StartedByHandWithoutAHost_Delivers()
    {
        await StoreAsync(new Placed(1));
        await using var services = new ServiceCollection().AmongMany().AddSingleton(Script).AddDbContext<ShopDb>(Database.Configure)
            .AddEvents(o => o.ObserverFilter = observer => observer.MethodName != nameof(Observers.Post))
            .AddPersistence<ShopDb>().Services.BuildServiceProvider();

        foreach (var service in services.GetServices<IHostedService>())
        {
            await ((service as IHostedLifecycleService)?.StartingAsync(default) ?? Task.CompletedTask);
            await service.StartAsync(default);
        }

        await Script.FinishedAsync(1);
    }

    [Fact]
    public async Task Stop_CalledAgain_WaitsForTheFirstAsLongAsItsTokenAllowsAndCancelsNothing()
    {
        Script.OnCall = _ => Gate.Task;
        var app = await StartAsync();
        await app.CommitAsync(new Placed(1));
        await Script.StartedAsync(1);
        var workers = app.Host.Services.GetServices<IHostedService>().Single(service => service.GetType().Assembly == typeof(OutboxOptions).Assembly);

        var first = workers.StopAsync(default);
        var second = workers.StopAsync(default);
        await workers.StopAsync(new CancellationToken(canceled: true)).WithDeadline();

        Assert.False(Script.Started.Single().Token.IsCancellationRequested);
        Assert.False(second.IsCompleted);
        Gate.SetResult();
        await Task.WhenAll(first, second).WithDeadline();
        Assert.Equal(0, await CountAsync("phased_outbox"));
    }

    private static IServiceCollection AddStep(EventsBuilder events, Func<Task> start) =>
        events.Services.AddHostedService(_ => new Step(start));

    private sealed class Step(Func<Task> start) : IHostedService
    {
        public Task StartAsync(CancellationToken cancellationToken) => start();

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
