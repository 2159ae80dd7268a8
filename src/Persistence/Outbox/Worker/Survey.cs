namespace Phased;

/// <summary>The poll: one query that tells for every observer when its first row is due.</summary>
internal sealed class Survey(OutboxWorker worker, ObserverNames names) : IChore
{
    private readonly Lock _gate = new();
    private HashSet<(string Observer, long Format)> _reported = [];
    private double _dueAt = Moment.AtOnce;

    public double DueAt => worker.IsStopping ? Moment.Never : Volatile.Read(ref _dueAt);

    /// <summary>When the latest one began.</summary>
    public double BeganAt { get; private set; } = Moment.AtOnce;

    /// <summary>Makes sure that there is one at this moment, or before it.</summary>
    public void Request(double at)
    {
        lock (_gate)
        {
            if (at >= _dueAt)
            {
                return;
            }

            _dueAt = at;
        }

        worker.WakeBy(at);
    }

    public void Run(SqlSession session)
    {
        var began = Moment.Now;
        lock (_gate)
        {
            _dueAt = Moment.In(worker.Database.Options.PollInterval);
        }

        try
        {
            Note(session.Query(session.Dialect.Survey(session.Now), static reader => (reader.GetString(0), reader.NumberAt(1) ?? 0, reader.NumberAt(2) ?? 0)));
            (BeganAt, worker.Database.MayNotExist) = (began, false);
        }
        catch
        {
            Request(Moment.AtOnce);
            throw;
        }
    }

    private void Note(List<(string Observer, long Format, long DueIn)> firsts)
    {
        var foreign = new HashSet<(string, long)>();
        foreach (var (name, format, dueIn) in firsts)
        {
            if (names.Find(name) is not { } observer || format != StoredRow.CurrentFormat)
            {
                foreign.Add((name, format));
            }
            else if (dueIn <= 0)
            {
                worker.QueueOf(observer)?.BacklogOf(name).NoteSurveyed();
            }
            else if (observer.Observer.IsEnabled)
            {
                Request(Moment.Now + dueIn + 1);
            }
        }

        foreach (var (name, format) in foreign.Except(_reported))
        {
            worker.Log(format == StoredRow.CurrentFormat ? log => log.UnknownObserver(worker.Database, name) : log => log.UnknownFormat(worker.Database, name, format));
        }

        _reported = foreign;
    }
}
