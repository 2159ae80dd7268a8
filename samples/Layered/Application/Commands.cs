using Layered.Domain;
using MediatR;
using Phased;

namespace Layered.Application;

public interface ICommand;

public interface IPrices
{
    Money Of(string product);
}

public sealed record PlaceOrder(string Customer, string Product) : IRequest<Guid>, ICommand;

public sealed class PlaceOrderHandler(IOrders orders, IPrices prices) : IRequestHandler<PlaceOrder, Guid>
{
    public Task<Guid> Handle(PlaceOrder request, CancellationToken cancellationToken)
    {
        var order = Order.Place(request.Customer, prices.Of(request.Product));
        orders.Add(order);
        return Task.FromResult(order.Id);
    }
}

/// <summary>Saves and commits what a command has changed, together with its durable events.</summary>
public sealed class TransactionBehavior<TRequest, TResponse>(ITransactions transactions) : IPipelineBehavior<TRequest, TResponse>
    where TRequest : ICommand
{
    public Task<TResponse> Handle(TRequest request, RequestHandlerDelegate<TResponse> next, CancellationToken cancellationToken) =>
        transactions.RunAsync((_, token) => next(token), cancellationToken: cancellationToken);
}
