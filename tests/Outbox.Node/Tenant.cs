using System.Data.Common;
using Microsoft.EntityFrameworkCore;
using MySqlConnector;
using Npgsql;

namespace Phased.Outbox.Node;

/// <summary>The tenant of a scope, and the way to its database.</summary>
public sealed class Tenant(NodeSettings settings) : IContextCarrier
{
    public const string Key = "tenant";

    public string Name { get; set; } = "";

    private string ConnectionString => settings.Tenants[Name];

    public void Capture(IDictionary<string, string> values) => values[Key] = Name;

    public void Restore(IReadOnlyDictionary<string, string> values) => Name = values.GetValueOrDefault(Key, "");

    public DbConnection CreateConnection() =>
        settings.UsesMariaDb ? new MySqlConnection(ConnectionString) : new NpgsqlConnection(ConnectionString);

    public void Configure(DbContextOptionsBuilder options)
    {
        if (settings.UsesMariaDb)
        {
            options.UseMySql(ConnectionString, new MariaDbServerVersion(new Version(10, 11)));
        }
        else
        {
            options.UseNpgsql(ConnectionString);
        }
    }
}

public sealed class TenantList(NodeSettings settings) : IOutboxTenants
{
    public IAsyncEnumerable<IReadOnlyDictionary<string, string>> ListAsync(CancellationToken cancellationToken) =>
        settings.Tenants.Keys.Select(name => new Dictionary<string, string> { [Tenant.Key] = name }).ToAsyncEnumerable();
}
