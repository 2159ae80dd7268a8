using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>The databases that the outbox tells apart.</summary>
internal enum DatabaseKind
{
    Other,
    Sqlite,
    Postgres,

    /// <summary>MariaDB too.</summary>
    MySql,
    SqlServer,
}

internal static class DatabaseKinds
{
    /// <summary>Goes by the EF provider, which needs neither a model nor a connection.</summary>
    public static DatabaseKind Of(DbContext context) => Of(context.GetService<IDatabaseProvider>().Name);

    /// <summary>Goes by the options, so that it can be asked while the model is being built.</summary>
    public static bool IsRelational(DbContext context) =>
        context.GetService<IDbContextOptions>().Extensions.OfType<RelationalOptionsExtension>().Any();

    /// <param name="provider">The name of an EF provider, which is that of its assembly.</param>
    public static DatabaseKind Of(string provider)
    {
        bool Names(string database) => provider.Contains(database, StringComparison.OrdinalIgnoreCase);
        return provider switch
        {
            _ when Names("Sqlite") => DatabaseKind.Sqlite,
            _ when Names("PostgreSql") => DatabaseKind.Postgres,
            _ when Names("MySql") || Names("MariaDb") => DatabaseKind.MySql,
            _ when Names("SqlServer") => DatabaseKind.SqlServer,
            _ => DatabaseKind.Other,
        };
    }
}
