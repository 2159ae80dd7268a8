namespace Phased.Dashboard;

/// <summary>The carrying out of one confirmed plan on this instance.</summary>
/// <param name="id">It comes from the form, so a form that is sent twice starts one run.</param>
/// <param name="plan">What was confirmed.</param>
/// <param name="user">Who confirmed it.</param>
/// <param name="startedAt">When.</param>
internal sealed class Run(Guid id, Plan plan, string user, DateTimeOffset startedAt)
{
    private readonly TaskCompletionSource<string?> _end = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long _changed;

    public Guid Id => id;

    public Plan Plan => plan;

    public string User => user;

    public DateTimeOffset StartedAt => startedAt;

    /// <summary>For a run on one dead letter, the names that its result shows. The letter itself may be gone by then.</summary>
    public LetterName? Letter { get; init; }

    /// <summary>How many deliveries it has changed or added so far.</summary>
    public long Changed => Volatile.Read(ref _changed);

    public OutcomeTracker Tracker { get; } = new();

    public Task Ended => _end.Task;

    public bool HasEnded => _end.Task.IsCompleted;

    /// <summary>Why it has ended before it was through.</summary>
    public string? Fault => HasEnded ? _end.Task.Result : null;

    /// <param name="ids">What it has changed or added.</param>
    /// <param name="database">Where, if that is known.</param>
    public void AddBatch(IReadOnlyList<Guid> ids, string? database)
    {
        if (plan.Operation.Delivers)
        {
            Tracker.Follow(ids, database);
        }

        Interlocked.Add(ref _changed, ids.Count);
    }

    public void AddBatch(DeadLetterProgress batch)
    {
        if (plan.Operation.Delivers)
        {
            Tracker.AddEnded(batch.Removed - batch.FailedAgain, batch.FailedAgain);
        }

        Interlocked.Add(ref _changed, batch.Removed);
    }

    public void End(string? fault) => _end.SetResult(fault);

    /// <summary>Returns when it has ended or the time is over.</summary>
    public async Task WaitAsync(TimeSpan patience, CancellationToken aborted) =>
        await Ended.WaitAsync(patience, aborted).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
}

/// <summary>What tells a dead letter from the others, for a person.</summary>
internal sealed record LetterName(string EventName, string Observer, string? Subject, string? Tenant);
