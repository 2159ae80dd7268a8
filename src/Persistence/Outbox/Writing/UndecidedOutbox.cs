namespace Phased;

/// <summary>
/// Stands before the writer, and keeps from it the events whose durable observers are all <see cref="IOptionallyDurable"/>
/// in an application that turns out to have no outbox.
/// </summary>
internal sealed class UndecidedOutbox(OutboxWriter writer, OutboxDirectory directory) : IDurableDelivery
{
    public void Stage(PendingEvent pending, IEventTarget target)
    {
        var observers = pending.Plan.Durable;
        if (Array.TrueForAll(observers, static observer => observer.Definition is IOptionallyDurable) && !MayHaveOutbox(pending.Source.LiveScope))
        {
            return;
        }

        writer.Stage(pending, target);
        foreach (var observer in observers)
        {
            (observer.Definition as IOptionallyDurable)?.OnStaged(pending.Occurrence.Baggage!);
        }
    }

    public ValueTask WriteAsync(EventTransaction transaction, bool async, CancellationToken cancellationToken) =>
        writer.WriteAsync(transaction, async, cancellationToken);

    public void OnEnded(EventTransaction transaction) => writer.OnEnded(transaction);

    public Task WaitUntilIdleAsync(CancellationToken cancellationToken) => writer.WaitUntilIdleAsync(cancellationToken);

    private bool MayHaveOutbox(IServiceProvider? firingScope)
    {
        if (directory.WithOutbox.Any())
        {
            return true;
        }

        foreach (var context in directory.Contexts.Where(static context => context is { HasOutbox: null, MayHaveOutbox: true }))
        {
            context.TryLearnFrom(firingScope);
        }

        return directory.Contexts.Any(static context => context.MayHaveOutbox);
    }
}
