namespace Phased.Outbox;

/// <summary>What <see cref="WorkerThreads"/> runs.</summary>
internal interface IWorker
{
    /// <summary>The longest wait between two calls of <see cref="Watch"/>.</summary>
    TimeSpan WatchPeriod { get; }

    /// <summary>
    /// Does what is due, which may block. The next round begins only after this one has told its <see cref="WakeSignal"/>.
    /// </summary>
    void RunRound();

    /// <summary>Looks at the clock, whatever a round is waiting for. It must not block.</summary>
    void Watch();
}
