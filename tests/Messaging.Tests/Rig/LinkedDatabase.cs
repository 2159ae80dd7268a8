using Npgsql;

namespace Phased.Tests.Services;

/// <summary>A way to a PostgreSQL database that a test can cut.</summary>
public static class LinkedDatabase
{
    public static NetworkLink OpenLink(this TestDatabase database)
    {
        var server = new NpgsqlConnectionStringBuilder(database.ConnectionString);
        return new(server.Host!, server.Port);
    }

    public static string AddressThrough(this TestDatabase database, NetworkLink link) =>
        new NpgsqlConnectionStringBuilder(database.ConnectionString) { Host = NetworkLink.Host, Port = link.Port }.ConnectionString;
}
