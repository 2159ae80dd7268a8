namespace Phased.Outbox;

/// <summary>Asks in one query when each observer's first row is due, and tells the backlogs.</summary>
internal sealed class Poller(
    OutboxDatabase database, PollSchedule schedule, ObserverQueues queues, ObserverNames names, PhasedLog log, CancellationToken stopping)
    : IWorkerTask
{
    private HashSet<(string Observer, long Format)> _reported = [];

    public double DueAt => stopping.IsCancellationRequested ? Moment.Never : schedule.DueAt;

    public void Run(IOutboxStore store)
    {
        var beganAt = Moment.Now;
        schedule.Restart(database.Options.PollInterval);
        try
        {
            Note(store.Poll());
        }
        catch
        {
            schedule.Request(Moment.AtOnce);
            throw;
        }

        schedule.OnPolled(beganAt);
        database.MayNotExist = false;
    }

    private void Note(IReadOnlyList<DueObserver> found)
    {
        var foreign = new HashSet<(string, long)>();
        foreach (var (name, format, dueIn) in found)
        {
            if (names.Find(name) is not { } observer || format != StoredRow.CurrentFormat)
            {
                foreign.Add((name, format));
            }
            else if (dueIn <= 0)
            {
                queues.Find(observer)?.BacklogOf(name).NotePolled();
            }
            else if (observer.Observer.IsEnabled)
            {
                schedule.Request(Moment.Now + dueIn + 1);
            }
        }

        foreach (var (name, format) in foreign.Except(_reported))
        {
            if (format == StoredRow.CurrentFormat)
            {
                log.UnknownObserver(database, name);
            }
            else
            {
                log.UnknownFormat(database, name, format);
            }
        }

        _reported = foreign;
    }
}
