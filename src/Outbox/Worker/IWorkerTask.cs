namespace Phased.Outbox;

/// <summary>One of the things that a worker does to its database. They run one at a time.</summary>
internal interface IWorkerTask
{
    /// <summary>The <see cref="Moment"/> at which it should next run. Whoever brings it forward tells the <see cref="WakeSignal"/>.</summary>
    double DueAt { get; }

    /// <summary>
    /// While it waits for the database it must still be due, and have lost nothing: the wait may throw, or be abandoned while
    /// another thread runs the task again.
    /// </summary>
    void Run(WorkerConnection connection);
}
