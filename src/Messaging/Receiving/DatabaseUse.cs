namespace Phased.Messaging;

/// <summary>What decides which database a message uses.</summary>
/// <param name="Subscription">Gives the context.</param>
/// <param name="Carried">The application may pick the connection by these values.</param>
internal sealed record DatabaseUse(Subscription Subscription, IReadOnlyDictionary<string, string>? Carried)
{
    /// <summary>The database of all messages of the context.</summary>
    public DatabasePlace General => new(Subscription.Context, Tenant: null);

    /// <summary>
    /// The database of the messages that name the same tenant. Where no tenants are listed, any carried value may name one.
    /// </summary>
    public DatabasePlace Own => new(Subscription.Context, Subscription.Inbox?.TenantOf(Carried) ?? KeyOfAllValues);

    public bool HasTenantList => Subscription.Inbox?.TenantOf(Carried) is not null;

    public bool IsOfListedTenant => Subscription.Inbox?.ListsTenantOf(Carried) == true;

    private string? KeyOfAllValues => Carried is null ? null : CarriedValues.KeyOf(Carried);
}

/// <summary>A database that may be away while others work.</summary>
internal readonly record struct DatabasePlace(Type? Context, string? Tenant)
{
    public bool IsGeneral => Tenant is null;
}

/// <summary>Why a database cannot be used.</summary>
internal sealed record DatabaseFault(DatabasePlace Place, Exception Cause);
