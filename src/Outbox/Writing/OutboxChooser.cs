namespace Phased.Outbox;

/// <summary>Decides which outbox gets an event's rows, or refuses the fire.</summary>
internal sealed class OutboxChooser(OutboxRegistry registry, Scopes scopes)
{
    private const string AddOutbox = "Call model.AddOutbox() in OnModelCreating.";

    private bool HasPlainSource => Array.Exists(registry.Sources, static registered => registered.Source.ContextType is null);

    private string Obstacles => string.Concat(registry.Unreached.Select(static registered => $"{registered.Obstacle} "));

    /// <summary>False only if it is sure that there is none. The firing scope may have what a source needs in order to tell.</summary>
    public bool MayHaveOutbox(IServiceProvider? firingScope)
    {
        var sources = registry.Sources;
        if (firingScope is not null && !Array.Exists(sources, static registered => registered.Source.HasOutbox == true))
        {
            foreach (var undecided in sources.Where(static registered => registered.Source is { HasOutbox: null, MayHaveOutbox: true }))
            {
                undecided.TryLearnFrom(firingScope);
            }
        }

        return Array.Exists(sources, static registered => registered.Source.MayHaveOutbox);
    }

    public OutboxDatabase Choose(PendingEvent pending, IEventTarget target)
    {
        // A context is in a TransactionScope as soon as it is built, which says less than a connection that was named.
        if (target is AmbientTransaction { Connections.Count: > 0 } scope && pending.Origin.Resource is null && HasPlainSource)
        {
            return InScope(scope, pending);
        }

        return OfJoinedContexts(pending, target) ?? target switch
        {
            LocalTransaction local => OnConnection(local.Connection, pending),
            AmbientTransaction ambient => InScope(ambient, pending),
            _ => OfOnlySource(pending),
        };
    }

    /// <summary>Which of the sources that lead to an outbox the fire's data went through. Each has a pool of its own.</summary>
    public IOutboxSource SourceInScope(OutboxDatabase database, AmbientTransaction scope, FireOrigin origin)
    {
        var sources = registry.Sources.Where(registered => registered.Databases.Contains(database)).Select(registered => registered.Source).ToList();
        return sources.Find(source => source.FindJoined(scope, origin).Any())
            ?? sources.Find(static source => source.ContextType is null)
            ?? database.Source;
    }

    /// <summary>Returns the outbox that a connection leads to now.</summary>
    public OutboxDatabase Reach(DbConnection connection, OutboxLayout layout, PendingEvent pending) =>
        registry.Find(connection, layout.Tables, CarriedBy(pending)) is [var database, ..] ? Sound(database, pending) : throw Refuse(
            pending,
            $"no worker would read the outbox at {DatabaseAddress.Of(connection)}. {Obstacles}With a database for each tenant, register an " +
            $"{nameof(IContextCarrier)} that selects it, and an {nameof(IOutboxTenants)} that lists them all.");

    private static InvalidOperationException Refuse(PendingEvent pending, string reason) => new(
        $"Cannot fire {pending.Plan.Name}: " +
        $"{(pending.Plan.Durable is [var first, ..] ? $"observer {first.Name} is durable" : "it needs the outbox")}, but {reason}");

    private static IReadOnlyDictionary<string, string>? CarriedBy(PendingEvent pending) => pending.Occurrence.Envelope!.Carried;

    private static InvalidOperationException Several(PendingEvent pending, IEnumerable<IOutboxSource> sources)
    {
        var remedy = sources.Any(source => source.ContextType is not null)
            ? "Name the context with In(db)."
            : "Fire it in transactions.For(connection), on a database that has only one.";
        return Refuse(pending, $"the outbox of {string.Join(" or of ", sources.Select(source => source.Name))} could serve. {remedy}");
    }

    private static OutboxDatabase Sound(OutboxDatabase database, PendingEvent pending) =>
        database.Fault is { } fault ? throw Refuse(pending, $"it would never be called. {fault}") : database;

    /// <summary>Null if the fire's data is written through no context.</summary>
    private OutboxDatabase? OfJoinedContexts(PendingEvent pending, IEventTarget target)
    {
        OutboxDatabase? found = null;
        List<string>? withoutOutbox = null;
        foreach (var registered in registry.Sources)
        {
            foreach (var connection in registered.Source.FindJoined(target, pending.Origin))
            {
                if (connection.Layout is not { } layout)
                {
                    (withoutOutbox ??= []).Add(registered.Source.Name);
                    continue;
                }

                var database = Reach(connection.DbConnection, layout, pending);
                found = found is null || found == database ? database : throw Several(pending, [found.Source, registered.Source]);
            }
        }

        return found is null && withoutOutbox is not null
            ? throw Refuse(pending, $"{string.Join(" and ", withoutOutbox)} has no outbox. {AddOutbox}")
            : found;
    }

    private OutboxDatabase OnConnection(DbConnection connection, PendingEvent pending) => registry.Find(connection, tables: null, CarriedBy(pending)) switch
    {
        [var only] => Sound(only, pending),
        [] when registry.Unreached.Any() => throw Refuse(pending, Obstacles.TrimEnd()),
        [] => throw Refuse(pending, NoOutboxAt(DatabaseAddress.Of(connection))),
        var several => throw Several(pending, several.Select(database => database.Source)),
    };

    private string NoOutboxAt(DatabaseAddress address)
    {
        if (!HasPlainSource)
        {
            return $"no registered context has an outbox at {address}, where its transaction is.";
        }

        var some = registry.Sources.SelectMany(registered => registered.Databases).Select(known => known.Address).Distinct().Take(3);
        return $"there is no outbox at {address}, where its transaction is, so its row could not commit with the data. " +
            $"Work on {string.Join(" or ", some)}, or call AddOutbox for this database too.";
    }

    /// <summary>An outbox on another database than the scope's connection would make the transaction distributed.</summary>
    private OutboxDatabase InScope(AmbientTransaction scope, PendingEvent pending)
    {
        var database = HasPlainSource && scope.Connections is [.., var latest] ? OnConnection(latest, pending) : OfOnlySource(pending);
        return database.CanJoinScopes ? database : throw Refuse(
            pending,
            $"the driver of {database} cannot join a TransactionScope, so its row could not commit with the data. " +
            "Use transactions.For(connection) with BeginAsync or RunAsync instead of the scope.");
    }

    private OutboxDatabase OfOnlySource(PendingEvent pending)
    {
        if (registry.Unreached.Any() && !registry.Sources.Any(static registered => registered.Databases.Any()))
        {
            Detached.Run(() => registry.RefreshAsync(Refresh.New, CancellationToken.None)).GetAwaiter().GetResult();
        }

        var usable = Array.FindAll(registry.Sources, static registered => registered.IsUsable);
        if (usable.Length == 0)
        {
            throw Refuse(pending, ExplainNoOutbox());
        }

        if (usable.Length > 1 && usable.SelectMany(registered => registered.Databases).Distinct().Count() > 1)
        {
            throw Several(pending, usable.Select(registered => registered.Source));
        }

        var carried = CarriedBy(pending);
        return carried is null && usable[0].Default is { } database
            ? Sound(database, pending)
            : ScopedConnection.Inspect(scopes, usable[0].Source, carried, connection => Reach(connection.DbConnection, connection.Layout!, pending));
    }

    private string ExplainNoOutbox()
    {
        if (registry.Unreached.Any())
        {
            return Obstacles.TrimEnd();
        }

        // With tenants and none listed so far, no model has been seen.
        return registry.Sources.Any(static registered => registered.Source.MayHaveOutbox)
            ? "no tenant is listed whose outbox could hold it."
            : $"no registered context has an outbox. {AddOutbox}";
    }
}
