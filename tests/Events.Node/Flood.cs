using System.Transactions;

namespace Phased.Events.Node;

public sealed record Seed;

public sealed record Early;

public sealed record Chunk(object Content);

/// <summary>Observers that fill their queues. Each run chooses some by name.</summary>
/// <param name="payloadBytes">The size of a payload. A negative one is made of many small objects.</param>
/// <param name="count">How many events a batch has.</param>
public sealed class Flood(int payloadBytes, int count)
{
    private readonly TaskCompletionSource _over = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private IEvent<object> _events = null!;

    public Tally Tally { get; } = new();

    public async Task RunAsync(IEvent<object> events, bool fromOutside)
    {
        _events = events;
        if (fromOutside)
        {
            await FireFromOutsideAsync();
        }
        else
        {
            await events.FireAsync(count > 0 ? new Seed() : NewChunk());
            await _over.Task;
        }
    }

    public void Idle([ObservesAsync] Early e)
    {
    }

    public Task StallEarly([ObservesAsync] Early e) => _over.Task;

    public void Fork([ObservesAsync] Chunk e) => FireTwo();

    public void ForkToo([ObservesAsync(Concurrency = 4)] Chunk e) => FireTwo();

    public void ForkAtOnce([ObservesAsync(During = TransactionPhase.InProgress)] Chunk e) => FireTwo();

    public async Task Stall([ObservesAsync] Chunk e)
    {
        await _over.Task;
        Tally.CountHandled();
    }

    public Task StallOnReports([ObservesAsync] ObserverFailed report) => _over.Task;

    public void Batch([ObservesAsync] Seed e)
    {
        using (var transaction = new TransactionScope())
        {
            for (var i = 0; i < count; i++)
            {
                _events.Fire(NewChunk());
            }

            transaction.Complete();
        }

        _over.SetResult();
    }

    /// <summary>Ends a cycle once the refused payloads would have filled the heap.</summary>
    public void Note([Observes] ObserverFailed report)
    {
        if (report.Exception is OutOfMemoryException)
        {
            Console.Error.WriteLine($"Out of memory after {Tally.Reported} refusals, with {GC.GetTotalMemory(false)} bytes in use.");
            Environment.Exit(1);
        }

        Tally.CountReport(report.Exception);
        if (count == 0 && Tally.Reported * (Math.Abs(payloadBytes) + 1000) > GC.GetGCMemoryInfo().TotalAvailableMemoryBytes)
        {
            _over.TrySetResult();
        }
    }

    /// <summary>The observer starts to work only when the firer has had to wait.</summary>
    private async Task FireFromOutsideAsync()
    {
        for (var i = 0; i < count; i++)
        {
            var firing = _events.FireAsync(NewChunk());
            if (!firing.IsCompleted)
            {
                _over.TrySetResult();
            }

            await firing;
        }

        _over.TrySetResult();
    }

    private void FireTwo()
    {
        for (var i = 0; i < 2 && !_over.Task.IsCompleted; i++)
        {
            _events.Fire(NewChunk());
        }
    }

    private Chunk NewChunk() => payloadBytes >= 0
        ? new Chunk(new byte[payloadBytes])
        : new Chunk(Enumerable.Range(0, -payloadBytes / 128).Select(_ => new byte[96]).ToList());
}
