using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Adds an outbox to an application that uses Dapper or plain ADO.NET. With EF Core, call <c>AddPersistence</c> instead.</summary>
public static class OutboxExtensions
{
    /// <summary>Adds an outbox in the database of the <see cref="DbDataSource"/> that is registered as a service.</summary>
    /// <param name="builder">What <c>AddEvents</c> returned.</param>
    /// <param name="dialect">The SQL of that database.</param>
    /// <param name="configure">Changes this outbox's settings.</param>
    public static EventsBuilder AddOutbox(this EventsBuilder builder, SqlDialect dialect, Action<OutboxOptions>? configure = null) =>
        builder.AddOutbox(dialect, FromDataSource, configure);

    /// <summary>Adds an outbox in the database that some connections lead to, as for a driver that has no data source.</summary>
    /// <param name="builder">What <c>AddEvents</c> returned.</param>
    /// <param name="dialect">The SQL of that database.</param>
    /// <param name="createConnection">
    /// Returns a new connection, which the outbox opens and disposes. It is given a scope of the outbox's, in which a tenant's
    /// carried values are restored.
    /// </param>
    /// <param name="configure">Changes this outbox's settings.</param>
    public static EventsBuilder AddOutbox(
        this EventsBuilder builder,
        SqlDialect dialect,
        Func<IServiceProvider, DbConnection> createConnection,
        Action<OutboxOptions>? configure = null)
    {
        ArgumentNullException.ThrowIfNull(builder);
        ArgumentNullException.ThrowIfNull(dialect);
        ArgumentNullException.ThrowIfNull(createConnection);

        // A repeated call only adds its settings. The first outbox has the unnamed options, for Configure<OutboxOptions>.
        var call = new Call(dialect, createConnection);
        var earlier = builder.Services.Where(service => service.ServiceType == typeof(Call))
            .Select(service => service.ImplementationInstance).ToList();
        var index = earlier.Contains(call) ? earlier.IndexOf(call) : earlier.Count;
        var optionsName = index == 0 ? Options.DefaultName : $"Phased.Outbox.{index}";
        if (index == earlier.Count)
        {
            builder.Services.AddSingleton(call);
            builder.AddOutboxSource(root =>
                new PlainSource(dialect, createConnection, root.GetRequiredService<IOptionsMonitor<OutboxOptions>>().Get(optionsName)));
        }

        if (configure is not null)
        {
            builder.Services.Configure(optionsName, configure);
        }

        return builder;
    }

    private static DbConnection FromDataSource(IServiceProvider scope) => scope.GetService<DbDataSource>()?.CreateConnection()
        ?? throw new InvalidOperationException(
            "No DbDataSource is registered. Call services.AddSingleton<DbDataSource>(...), " +
            "or give AddOutbox a function that creates a connection.");

    private sealed record Call(SqlDialect Dialect, Func<IServiceProvider, DbConnection> CreateConnection);
}
