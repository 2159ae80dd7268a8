using System.Security.Cryptography;
using System.Text;

namespace Phased.Outbox;

/// <summary>Records received messages in the inbox table of the database that handles them.</summary>
internal sealed class Inboxes(OutboxRegistry registry, CurrentFlow flow) : IInbox
{
    public IReadOnlyDictionary<Type, bool?> Outboxes =>
        registry.Sources.Select(registered => registered.Source).DistinctBy(KeyOf).ToDictionary(KeyOf, source => source.HasOutbox);

    public static string NoInbox(IOutboxSource context) =>
        $"{context.Name} has no table in which to record the events that have had their effect on it. " +
        "Call model.AddOutbox() in its OnModelCreating.";

    /// <summary>Until the tenants have been listed, it is not known which of the values name one.</summary>
    public string? TenantOf(IReadOnlyDictionary<string, string>? carried) => registry switch
    {
        { HasTenants: false } => null,
        { Tenants.Listed.Count: 0 } => TenantKeys.Of(carried),
        _ => registry.Tenants.In(carried),
    };

    public bool ListsTenantOf(IReadOnlyDictionary<string, string>? carried) =>
        TenantOf(carried) is { } key && registry.Tenants.Listed.Select(TenantKeys.Of).Contains(key);

    public DbConnection Connect(IServiceProvider scope) => SourceOf(typeof(DbConnection)).Connect(scope).DbConnection;

    public async ValueTask<bool> TryRecordAsync(
        IServiceProvider scope, Type contextType, string consumer, string messageId, CancellationToken cancellationToken)
    {
        var source = SourceOf(contextType);
        if (source.Connect(scope).Layout is not { } layout)
        {
            return true;
        }

        var execution = Execution.Asynchronous(cancellationToken);
        var transaction = flow.Held.FirstOrDefault() as LocalTransaction
            ?? throw new InvalidOperationException($"{source.Name} has no open transaction to keep a record in.");
        var store = await Find(source, layout, transaction, carried: null).JoinAsync(transaction, execution).ConfigureAwait(false);
        return await store.TryRecordAsync(IdOf(consumer, messageId), execution).ConfigureAwait(false);
    }

    /// <summary>Returns the outbox that a transaction of a source is on.</summary>
    public OutboxDatabase Find(
        IOutboxSource source, OutboxLayout layout, LocalTransaction transaction, IReadOnlyDictionary<string, string>? carried) =>
        registry.Find(transaction.Connection, layout.Tables, carried).FirstOrDefault()
        ?? registry.FindAt(transaction.Connection, layout.Tables).FirstOrDefault()
        ?? throw new InvalidOperationException(
            $"{source.Name} leads to {DatabaseAddress.Of(transaction.Connection)}, whose inbox no worker would clean. " +
            $"List it in an {nameof(IOutboxTenants)}.");

    private static Type KeyOf(IOutboxSource source) => source.ContextType ?? typeof(DbConnection);

    /// <summary>The id of the record for a message. It is stored, so it never changes.</summary>
    private static Guid IdOf(string consumer, string messageId)
    {
        var hash = SHA256.HashData(Encoding.UTF8.GetBytes(FormattableString.Invariant($"{consumer.Length}:{consumer}{messageId}")));
        return new Guid(hash.AsSpan(0, 16), bigEndian: true);
    }

    private IOutboxSource SourceOf(Type key) => registry.Sources.First(registered => KeyOf(registered.Source) == key).Source;
}
