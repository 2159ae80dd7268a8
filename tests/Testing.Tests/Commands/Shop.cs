using System.Collections.Concurrent;
using MediatR;
using MediatR.Pipeline;
using Microsoft.EntityFrameworkCore;

namespace Phased.Testing.Tests.Commands;

public sealed class Order
{
    public int Id { get; set; }
}

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class OutOfStockException : Exception;

public sealed record OrderPlaced(int Id);

public sealed record StockWanted;

public sealed record PaymentTaken;

/// <summary>Its handler adds an order and fires, and then does what the test says.</summary>
public sealed record PlaceOrder(int Id, Func<IServiceProvider, Task>? Then = null) : IRequest<string>, ICommand;

public sealed record AddOrder(int Id) : IRequest, ICommand;

public sealed record IsInTransaction : IRequest<bool>;

public sealed class Handlers(ShopDb db, IEvent<OrderPlaced> placed, ITransactions transactions, IServiceProvider services)
    : IRequestHandler<PlaceOrder, string>, IRequestHandler<AddOrder>, IRequestHandler<IsInTransaction, bool>
{
    public async Task<string> Handle(PlaceOrder request, CancellationToken cancellationToken)
    {
        await Handle(new AddOrder(request.Id), cancellationToken);
        await (request.Then?.Invoke(services) ?? Task.CompletedTask);
        return "placed";
    }

    public async Task Handle(AddOrder request, CancellationToken cancellationToken)
    {
        db.Orders.Add(new Order { Id = request.Id });
        await placed.FireAsync(new OrderPlaced(request.Id), cancellationToken);
    }

    public Task<bool> Handle(IsInTransaction request, CancellationToken cancellationToken) => Task.FromResult(transactions.Current is not null);
}

public sealed class OutOfStockHandler : IRequestExceptionHandler<PlaceOrder, string, OutOfStockException>
{
    public Task Handle(PlaceOrder request, OutOfStockException exception, RequestExceptionHandlerState<string> state, CancellationToken cancellationToken)
    {
        state.SetHandled("out of stock");
        return Task.CompletedTask;
    }
}

public sealed class Outcomes
{
    public ConcurrentQueue<int> Confirmed { get; } = new();

    public ConcurrentQueue<int> Failed { get; } = new();

    public void Confirm([ObservesAsync(Durable = true)] OrderPlaced e) => Confirmed.Enqueue(e.Id);

    public void Undo([Observes(During = TransactionPhase.AfterFailure)] OrderPlaced e) => Failed.Enqueue(e.Id);

    public void Refuse([Observes] StockWanted e) => throw new IOException();

    public void Thank([Observes(During = TransactionPhase.AfterSuccess)] PaymentTaken e) => throw new IOException();
}
