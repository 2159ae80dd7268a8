namespace Phased;

/// <summary>
/// Stands before the writer, and keeps from it the events whose durable observers are all <see cref="BoundObserver.IsOptionallyDurable"/>
/// in an application that turns out to have no outbox.
/// </summary>
internal sealed class UndecidedOutbox(OutboxWriter writer, OutboxDirectory directory) : IDurableSink
{
    public IStagedEvent? Stage(PendingEvent pending, IEventTarget target) =>
        Array.TrueForAll(pending.Plan.Durable, static observer => observer.IsOptionallyDurable) && !MayHaveOutbox(pending.Origin.LiveScope)
            ? null
            : writer.Stage(pending, target);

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
