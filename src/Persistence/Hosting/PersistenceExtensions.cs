using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>Ties the bus to EF Core.</summary>
public static class PersistenceExtensions
{
    /// <summary>
    /// Lets events join the transactions and saves of a context. Call it once for each context, best after the
    /// context is registered. A context that cannot be hooked is an error at start.
    /// </summary>
    /// <typeparam name="TContext">The class of the context.</typeparam>
    /// <param name="builder">What <c>AddEvents</c> returned.</param>
    /// <param name="configure">Changes this context's settings.</param>
    public static EventsBuilder AddPersistence<TContext>(this EventsBuilder builder, Action<PersistenceOptions>? configure = null)
        where TContext : DbContext
    {
        ArgumentNullException.ThrowIfNull(builder);
        var services = builder.Services;
        if (!services.Any(service => service.ServiceType == typeof(ContextRegistry)))
        {
            services.AddSingleton<CoreServices>();
            services.AddSingleton(root => new UnhookedSaves(root, services));
            services.AddSingleton(root =>
            {
                root.GetRequiredService<UnhookedSaves>();
                return new ContextRegistry(root, root.GetServices<ContextType>(), services);
            });
            services.AddSingleton<ITransactionSource, ContextTransactionSource>();
            services.AddSingleton<IStartupCheck, ContextCheck>();
            services.AddSingleton<ISaveCompanion, SaveRows>();
            services.AddSingleton<IOutbox>(root =>
                new ContextOutboxes(root.GetRequiredService<OutboxAdmin>(), root.GetRequiredService<Outbox.IDeliveries>()));
            services.AddSingleton<IOutboxReplacement, OutboxReplacement>();
            services.AddSingleton<SqliteLocks>();
            services.AddScoped<ScopeContexts>();
        }

        // Open, so that it stays when a test host removes a context's own configuration to replace it.
        services.TryAddEnumerable(ServiceDescriptor.Singleton(typeof(IDbContextOptionsConfiguration<>), typeof(OptionsHook<>)));

        var type = new ContextType(typeof(TContext), ContextPools.PoolTypeOf<TContext>(), CreateWithFactory<TContext>);
        var added = services.Where(static service => service.ServiceType == typeof(ContextType));
        if (!added.Any(service => ((ContextType)service.ImplementationInstance!).Type == type.Type))
        {
            services.AddSingleton(type);
            ContextPools.Watch<TContext>(services, ContextDescriptors.OnTakenFromPool);
            builder.AddOutboxSource(root =>
                new ContextSource(root.GetRequiredService<ContextRegistry>().Find(typeof(TContext))!));
        }

        ContextDescriptors.Wrap(services, type);
        FlowFactory<TContext>.Add(services);
        if (configure is not null)
        {
            services.Configure(type.OptionsName, configure);
        }

        return builder;
    }

    /// <summary>
    /// Returns a source whose events join the transaction or the next save of this context. It is needed when several
    /// could be meant, and for a context that belongs to neither the firing scope nor its async flow.
    /// </summary>
    /// <typeparam name="T">The type of the payload.</typeparam>
    /// <param name="source">The source of events.</param>
    /// <param name="context">A context of a class that was given to <see cref="AddPersistence{TContext}"/>.</param>
    /// <exception cref="InvalidOperationException">Phased is not hooked into <paramref name="context"/>.</exception>
    public static IEvent<T> In<T>(this IEvent<T> source, DbContext context)
        where T : notnull
    {
        ArgumentNullException.ThrowIfNull(source);
        ArgumentNullException.ThrowIfNull(context);

        if (source is ContextEvent<T> ofContext)
        {
            return ofContext.Inner.In(context);
        }

        // Any other source is a test's double, which has no transaction to join.
        if (source is not IEventSource<T> own)
        {
            return source;
        }

        return HookedContext.Find(context) is { } hooked && hooked.Core.Scopes == own.Origin.Scopes
            ? own.From(own.Origin with { Resource = new ContextReference(hooked) })
            : throw new InvalidOperationException(HookFaults.Explain(context, own.Origin.Scopes.Root.GetService<ContextRegistry>()));
    }

    /// <summary>Returns units of work that run on one of several registered contexts.</summary>
    /// <typeparam name="TContext">The class of the context.</typeparam>
    /// <param name="transactions">The units of work of a scope.</param>
    /// <exception cref="InvalidOperationException">
    /// <typeparamref name="TContext"/> was not given to <see cref="AddPersistence{TContext}"/>.
    /// </exception>
    public static ITransactions For<TContext>(this ITransactions transactions)
        where TContext : DbContext
    {
        ArgumentNullException.ThrowIfNull(transactions);
        return transactions is IResourceTransactions own ? own.For(typeof(TContext)) : transactions;
    }

    private static DbContext? CreateWithFactory<TContext>(IServiceProvider services)
        where TContext : DbContext => services.GetService<IDbContextFactory<TContext>>()?.CreateDbContext();
}
