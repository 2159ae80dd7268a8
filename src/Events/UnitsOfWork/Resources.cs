using System.Data.Common;

namespace Phased;

/// <summary>Finds what a unit of work runs on.</summary>
internal sealed class Resources(IEnumerable<ITransactionSource> sources, AmbientTransactions ambient, LocalTransactions local, CurrentFlow flow)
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

        return contextType is null ? _ambient : throw new InvalidOperationException(
            $"{TypeNames.Of(contextType)} is not a registered context. Call AddEvents().AddPersistence<{TypeNames.Of(contextType)}>().");
    }

    public ITransactionResource On(DbConnection connection) => new ConnectionResource(connection, local, flow);
}
