namespace Phased.Outbox;

/// <summary>Finds what would keep durable events from being written or delivered.</summary>
internal sealed class OutboxCheck(IEnumerable<IOutboxSource> sources, OutboxRegistry registry, ObserverNames names) : IStartupCheck
{
    public IEnumerable<string> FindFaults()
    {
        var faults = sources.SelectMany(source => source.Options.FindFaults(source.Name).Concat(source.FindFaults()))
            .Concat(names.Faults).ToList();
        var observers = names.All.Select(durable => durable.Observer).ToList();
        if (faults.Count > 0 || observers.Count == 0)
        {
            return faults;
        }

        var demanding = observers.FindAll(observer => !observer.IsOptionallyDurable);
        if (demanding.Count > 0 && !registry.Sources.Any(HasOrAwaitsOutbox))
        {
            var failed = Array.FindAll(registry.Sources, registered => registered.Failure is not null);
            return failed.Length > 0 ? failed.Select(registered => registered.Obstacle) : demanding.Select(NoOutbox);
        }

        var databases = registry.Sources.SelectMany(registered => registered.Databases).Where(database => !database.MayNotExist);
        faults.AddRange(databases.Select(database => database.Fault).OfType<string>());
        faults.AddRange(
            from observer in observers
            where observer.IsEnabled && ExactlyOnce.AppliesTo(observer)
            let context = registry.FindContext(observer.Transactional!.Context)
            where context?.HasOutbox == false
            select $"Observer {observer.Name} is durable and transactional, but {Inboxes.NoInbox(context)}");
        return faults;
    }

    private static string NoOutbox(BoundObserver observer) =>
        $"Observer {observer.Name} is durable, but there is no outbox. " +
        "Call model.AddOutbox() in the OnModelCreating of a registered context.";

    private static bool ComesFromDatabase(Exception? failure) =>
        failure is not null && (failure is DbException || ComesFromDatabase(failure.InnerException));

    /// <summary>A source may give no connection until the first tenant is listed, or until its database is back.</summary>
    private bool HasOrAwaitsOutbox(RegisteredSource registered) =>
        registered.Databases.Any()
            || (registered.Source.HasOutbox != false && (registry.HasTenants || ComesFromDatabase(registered.Failure)));
}
