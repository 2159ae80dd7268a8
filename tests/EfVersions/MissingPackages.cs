using Microsoft.EntityFrameworkCore.Storage;
using Xunit;

namespace Microsoft.EntityFrameworkCore;

/// <summary>Lets the tests compile without the packages that do not cover both ends. A test that needs one of them skips.</summary>
public static class MissingPackages
{
    public static DbContextOptionsBuilder UseMySql(
        this DbContextOptionsBuilder options, object connection, ServerVersion version, Action<MySqlOptions>? configure = null) =>
        Skip(options);

    public static DbContextOptionsBuilder UseSnakeCaseNamingConvention(this DbContextOptionsBuilder options) => Skip(options);

    public static DbContextOptionsBuilder UseUpperSnakeCaseNamingConvention(this DbContextOptionsBuilder options) => Skip(options);

    private static DbContextOptionsBuilder Skip(DbContextOptionsBuilder options)
    {
        Assert.Skip("This test needs a package that is left out with this version of EF Core.");
        return options;
    }
}

public abstract class MySqlOptions
{
    public abstract void ExecutionStrategy(Func<ExecutionStrategyDependencies, IExecutionStrategy> create);
}

public abstract record ServerVersion;

public sealed record MariaDbServerVersion(object Version) : ServerVersion;

public sealed record MySqlServerVersion(object Version) : ServerVersion;
