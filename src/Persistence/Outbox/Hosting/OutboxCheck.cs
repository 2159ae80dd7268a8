namespace Phased;

/// <summary>Finds what would keep durable events from being written or delivered.</summary>
internal sealed class OutboxCheck(ContextRegistry registry, OutboxDirectory directory) : IStartupCheck
{
    public IEnumerable<string> FindFaults()
    {
        var faults = registry.All.SelectMany(context => context.Options.Outbox.FindFaults(context.Type)).Concat(directory.Observers.Faults).ToList();
        var observers = directory.Observers.All.Select(durable => durable.Observer).ToList();
        if (faults.Count > 0 || observers.Count == 0)
        {
            return faults;
        }

        // With tenants, a context may be impossible to build until the first one is listed.
        var unbuilt = directory.Contexts.Where(context => context.HasOutbox is null).ToList();
        if (!directory.WithOutbox.Any() && !(directory.HasTenants && unbuilt.Count > 0))
        {
            return observers.Select(ObserverCheck.NoOutbox).Concat(unbuilt.Select(context =>
                $"{context.Registration.Name} cannot be built outside a request, as the outbox's worker must: {context.Failure?.Message} " +
                $"With a database for each tenant, register an {nameof(IOutboxTenants)}."));
        }

        faults.AddRange(directory.WithOutbox.SelectMany(context => context.Databases).Where(d => !d.MayNotExist).Select(d => d.Fault).OfType<string>());
        faults.AddRange(
            from observer in observers
            where observer.IsEnabled && observer.Definition.Transactional is not null
            from context in directory.Contexts
            where context.HasOutbox == false && context.Registration == ExactlyOnce.ContextOf(observer.Definition.Transactional!, registry)
            select $"Observer {observer.Name} is durable and transactional, but {Inbox.NoInbox(context.Registration.Name)}");
        return faults;
    }
}
