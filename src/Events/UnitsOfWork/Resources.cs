using System.Data.Common;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Finds what a unit of work runs on.</summary>
internal sealed class Resources(
    IEnumerable<ITransactionSource> sources, AmbientTransactions ambient, LocalTransactions local, CurrentFlow flow, Scopes scopes)
{
    private readonly AmbientResource _ambient = new(ambient);

    public bool HasSources => sources.Any();

    /// <summary>The context of a type, or with none given the default. It throws if that is not registered, or is unclear.</summary>
    public ITransactionResource Of(Type? contextType)
    {
        foreach (var source in sources)
        {
            if (source.FindResource(contextType) is { } resource)
            {
                return resource;
            }
        }

        if (contextType == typeof(DbConnection) && scopes.Root.GetService<IInbox>() is { } inbox && inbox.Outboxes.ContainsKey(contextType))
        {
            return new InboxResource(inbox, this);
        }

        return contextType is null ? _ambient : throw new InvalidOperationException(
            $"{TypeNames.Of(contextType)} is not a registered context. Call AddEvents().AddPersistence<{TypeNames.Of(contextType)}>().");
    }

    public ITransactionResource On(DbConnection connection) => new ConnectionResource(connection, local, flow);

    /// <summary>Units of work on a new connection to the outbox that has no context.</summary>
    private sealed class InboxResource(IInbox inbox, Resources resources) : ITransactionResource
    {
        public bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope) => transaction is LocalTransaction;

        public ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, Execution execution) =>
            Blocking.Run(execution, scope, scope => resources.On(inbox.Connect(scope)).RunNewAsync(scope, body, execution));

        public ValueTask RunJoinedAsync(IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, Execution execution) => body();
    }
}
