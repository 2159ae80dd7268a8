namespace Phased.Outbox;

/// <summary>One of the things that a worker does to its database. All run on the worker's thread, one at a time.</summary>
internal interface IWorkerTask
{
    /// <summary>The <see cref="Moment"/> at which it should next run. Whoever brings it forward tells the <see cref="WakeSignal"/>.</summary>
    double DueAt { get; }

    /// <summary>If it throws, it must still be due, and have lost nothing.</summary>
    void Run(IOutboxStore store);
}
