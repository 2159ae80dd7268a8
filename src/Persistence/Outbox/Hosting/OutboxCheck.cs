using System.Data.Common;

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

        var demanding = observers.FindAll(observer => observer is { IsOptionallyDurable: false });
        if (demanding.Count > 0 && !directory.Contexts.Any(HasOrAwaitsOutbox))
        {
            var unbuilt = directory.Contexts.Where(context => context.Failure is not null).ToList();
            return unbuilt.Count > 0 ? unbuilt.Select(context => context.Obstacle) : demanding.Select(NoOutbox);
        }

        faults.AddRange(directory.WithOutbox.SelectMany(context => context.Databases).Where(d => !d.MayNotExist).Select(d => d.Fault).OfType<string>());
        faults.AddRange(
            from observer in observers
            where observer.IsEnabled && observer.Transactional is not null
            from context in directory.Contexts
            where context.HasOutbox == false && context.Registration == ExactlyOnce.ContextOf(observer.Transactional!, registry)
            select $"Observer {observer.Name} is durable and transactional, but {Inbox.NoInbox(context.Registration.Name)}");
        return faults;
    }

    private static string NoOutbox(BoundObserver observer) =>
        $"Observer {observer.Name} is durable, but there is no outbox. " +
        "Call AddEvents().AddPersistence<TContext>(), and model.AddOutbox() in that context's OnModelCreating.";

    private static bool ComesFromDatabase(Exception? failure) =>
        failure is not null && (failure is DbException || ComesFromDatabase(failure.InnerException));

    /// <summary>A context may be impossible to build until the first tenant is listed, or until its database is back.</summary>
    private bool HasOrAwaitsOutbox(OutboxContext context) =>
        context.Databases.Any() || (context.HasOutbox != false && (directory.HasTenants || ComesFromDatabase(context.Failure)));
}
