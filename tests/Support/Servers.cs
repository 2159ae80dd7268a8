using Xunit;

namespace Phased.Tests.Support;

/// <summary>The servers that <c>eng/servers</c> runs.</summary>
public enum Server
{
    Postgres,
    MariaDb,
    RabbitMq,
    MySql,
    Nats,
    PgBouncer,
}

/// <summary>The servers that all tests share. A test that stops its server takes a <see cref="PrivateServer"/>.</summary>
public static class Servers
{
    /// <summary>Returns the server's connection string or URI, or skips the test when there is none.</summary>
    public static string Require(Server server)
    {
        var address = Environment.GetEnvironmentVariable(VariableOf(server));
        if (string.IsNullOrEmpty(address))
        {
            Assert.Skip($"{VariableOf(server)} is not set. Start that server with: eval \"$(eng/servers start {NameOf(server)})\"");
        }

        return address;
    }

    /// <summary>Like <see cref="Require"/>, for a server that <c>eng/servers</c> cannot run. <c>.ci/run</c> looks for this reason.</summary>
    internal static string RequireSqlServer()
    {
        var address = Environment.GetEnvironmentVariable("PHASED_SQLSERVER");
        if (string.IsNullOrEmpty(address))
        {
            Assert.Skip("PHASED_SQLSERVER is not set. Set it to the connection string of a SQL Server on which tests may create databases.");
        }

        return address;
    }

    internal static string NameOf(Server server) => server.ToString().ToLowerInvariant();

    internal static string VariableOf(Server server) => $"PHASED_{server.ToString().ToUpperInvariant()}";
}
