using MediatR;

namespace Phased.Testing.Tests.Commands;

// The recipe of docs/mediatr.md.
public interface ICommand;

public sealed class TransactionBehavior<TRequest, TResponse>(ITransactions transactions) : IPipelineBehavior<TRequest, TResponse>
    where TRequest : ICommand
{
    public Task<TResponse> Handle(TRequest request, RequestHandlerDelegate<TResponse> next, CancellationToken cancellationToken) =>
        transactions.RunAsync((_, token) => next(token), cancellationToken: cancellationToken);
}
