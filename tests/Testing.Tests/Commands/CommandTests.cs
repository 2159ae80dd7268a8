using MediatR;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased.Tests.Support;

namespace Phased.Testing.Tests.Commands;

/// <summary>Each statement of docs/mediatr.md about commands.</summary>
public sealed class CommandTests : IAsyncDisposable
{
    private readonly Outcomes _outcomes = new();
    private TestDatabase _database = null!;
    private IHost _host = null!;

    public async ValueTask DisposeAsync()
    {
        await _host.StopAsync();
        _host.Dispose();
        await _database.DisposeAsync();
    }

    [Fact]
    public async Task Commands_AreSavedAndCommitted_AndQueriesGetNoTransaction()
    {
        await StartAsync();

        Assert.Equal("placed", await SendAsync(new PlaceOrder(1)));
        await SendAsync(new AddOrder(2));
        Assert.Equal(false, await SendAsync(new IsInTransaction()));

        await AssertCommittedAsync(1, 2);
    }

    [Fact]
    public async Task AHandlerThrowsAfterItsOwnSave_AllRollsBack()
    {
        await StartAsync();

        await Assert.ThrowsAsync<IOException>(() => SendAsync(new PlaceOrder(1, async services =>
        {
            await services.GetRequiredService<ShopDb>().SaveChangesAsync();
            throw new IOException();
        })));

        await AssertRolledBackAsync(1);
    }

    [Fact]
    public async Task ANestedCommand_CommitsWithTheOuterOne()
    {
        await StartAsync();

        await SendAsync(new PlaceOrder(1, services => Nest(services, new PlaceOrder(2))));

        await AssertCommittedAsync(1, 2);
    }

    [Fact]
    public async Task ANestedCommand_RollsBackWithTheOuterOne()
    {
        await StartAsync();

        await Assert.ThrowsAsync<IOException>(() => SendAsync(new PlaceOrder(1, async services =>
        {
            await Nest(services, new PlaceOrder(2));
            throw new IOException();
        })));

        await AssertRolledBackAsync(1, 2);
    }

    [Fact]
    public async Task AHandlerSwallowsAnExceptionOfItsOwnCode_ItCommits()
    {
        await StartAsync();

        await SendAsync(new PlaceOrder(1, _ => SwallowAsync(() => throw new IOException())));

        await AssertCommittedAsync(1);
    }

    [Fact]
    public async Task AHandlerSwallowsTheExceptionOfAnInlineObserver_TheCommitIsRefused()
    {
        await StartAsync();

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() =>
            SendAsync(new PlaceOrder(1, services => SwallowAsync(() => Fire(services, new StockWanted())))));

        Assert.IsType<IOException>(error.InnerException);
        await AssertRolledBackAsync(1);
    }

    [Fact]
    public async Task AHandlerSwallowsTheExceptionOfANestedCommand_TheCommitIsRefused()
    {
        await StartAsync();
        var nested = new PlaceOrder(2, _ => throw new IOException());

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() =>
            SendAsync(new PlaceOrder(1, services => SwallowAsync(() => Nest(services, nested)))));

        Assert.IsType<IOException>(error.InnerException);
        await AssertRolledBackAsync(1, 2);
    }

    [Fact]
    public async Task AnExceptionHandlerAnswers_AfterTheRollback()
    {
        await StartAsync();

        Assert.Equal("out of stock", await SendAsync(new PlaceOrder(1, _ => throw new OutOfStockException())));

        await AssertRolledBackAsync(1);
    }

    [Fact]
    public async Task AnExceptionHandlerAnswersForANestedCommand_TheOuterCommitIsRefused()
    {
        await StartAsync();
        var nested = new PlaceOrder(2, _ => throw new OutOfStockException());

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => SendAsync(new PlaceOrder(1, services => Nest(services, nested))));

        Assert.IsType<OutOfStockException>(error.InnerException);
        await AssertRolledBackAsync(1, 2);
    }

    [Fact]
    public async Task TheBehaviorIsRegisteredBeforeAddMediatR_AHandledExceptionCommits()
    {
        await StartAsync(first: services => services.AddTransient(typeof(IPipelineBehavior<,>), typeof(TransactionBehavior<,>)));

        Assert.Equal("out of stock", await SendAsync(new PlaceOrder(1, _ => throw new OutOfStockException())));

        await AssertCommittedAsync(1);
    }

    [Fact]
    public async Task AnAfterSuccessObserverThrows_TheCommandStillSucceeds()
    {
        await StartAsync();

        Assert.Equal("placed", await SendAsync(new PlaceOrder(1, services => Fire(services, new PaymentTaken()))));

        await Assert.ThrowsAsync<IOException>(WaitUntilIdleAsync);
        await AssertCommittedAsync(1);
    }

    private static Task<string> Nest(IServiceProvider services, PlaceOrder command) => services.GetRequiredService<ISender>().Send(command);

    private static Task Fire(IServiceProvider services, object payload) => services.GetRequiredService<IEvent<object>>().FireAsync(payload).AsTask();

    private static async Task SwallowAsync(Func<Task> work) => await Assert.ThrowsAsync<IOException>(work);

    private async Task StartAsync(Action<IServiceCollection>? first = null)
    {
        _database = await TestDatabase.CreateAsync(Store.Sqlite);
        var builder = Host.CreateEmptyApplicationBuilder(settings: null);
        var services = builder.Services.AddSingleton(_outcomes).AddDbContext<ShopDb>(_database.Configure);
        first?.Invoke(services);

        services.AddEvents().AddPersistence<ShopDb>();
        services.AddMediatR(mediatr =>
        {
            mediatr.RegisterServicesFromAssemblyContaining<PlaceOrder>();
            mediatr.AddOpenBehavior(typeof(TransactionBehavior<,>));
        });

        services.AddEvents(o => o.ObserverFilter = observer => observer.DeclaringType == typeof(Outcomes)).AddRecorder();
        _host = builder.Build();
        await using var scope = _host.Services.CreateAsyncScope();
        await scope.ServiceProvider.GetRequiredService<ShopDb>().Database.EnsureCreatedAsync();
        await _host.StartAsync();
    }

    private async Task<object?> SendAsync(object request)
    {
        await using var scope = _host.Services.CreateAsyncScope();
        return await scope.ServiceProvider.GetRequiredService<ISender>().Send(request);
    }

    private Task WaitUntilIdleAsync() => _host.Services.GetRequiredService<EventRecorder>().WaitUntilIdleAsync().WithDeadline();

    private Task AssertCommittedAsync(params int[] orders) => AssertOutcomeAsync(committed: orders, failed: []);

    private Task AssertRolledBackAsync(params int[] orders) => AssertOutcomeAsync(committed: [], failed: orders);

    private async Task AssertOutcomeAsync(int[] committed, int[] failed)
    {
        await WaitUntilIdleAsync();
        await using var scope = _host.Services.CreateAsyncScope();
        Assert.Equal(committed, await scope.ServiceProvider.GetRequiredService<ShopDb>().Orders.Select(order => order.Id).Order().ToArrayAsync());
        Assert.Equal(committed, _outcomes.Confirmed.Order());
        Assert.Equal(failed, _outcomes.Failed.Order());
    }
}
