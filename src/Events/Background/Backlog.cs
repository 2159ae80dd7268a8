using System.Runtime.InteropServices;

namespace Phased;

/// <summary>Counts the events that a background observer has not finished, and holds firers back while there are too many.</summary>
/// <param name="bound">How many may be waiting or running.</param>
internal sealed class Backlog(long bound)
{
    private readonly Lock _gate = new();
    private readonly Queue<TaskCompletionSource> _held = new();
    private Counts _counts;
    private long _ceiling = long.MaxValue;

    public long Entered => Volatile.Read(ref _counts.Entered);

    public long Finished => Volatile.Read(ref _counts.Finished);

    /// <summary>Reads <see cref="Finished"/> first, so that it is never below zero.</summary>
    public long Depth => -Finished + Entered;

    /// <summary>A limit on all events, also on those past the bound. It is <see cref="long.MaxValue"/> while there is none.</summary>
    public long Ceiling => Volatile.Read(ref _ceiling);

    private long Room => Math.Min(bound, Ceiling);

    private int Held => Volatile.Read(ref _counts.Held);

    /// <summary>Spins for a microsecond or two. Among quick events that is far cheaper than being put to sleep and woken for each.</summary>
    public static void Pause()
    {
        for (var spinner = default(SpinWait); !spinner.NextSpinWillYield;)
        {
            spinner.SpinOnce();
        }
    }

    /// <summary>Counts an event if there is room for it.</summary>
    public bool TryEnter() => TryEnterBelow(Volatile.Read(ref _counts.KnownRoom)) || TryEnterBelow(_counts.KnownRoom = Finished + Room);

    /// <summary>Lets the workers get ahead first. A long queue can spare more time, in which they have their cache lines to themselves.</summary>
    public bool TryEnterAfterPause()
    {
        for (var pauses = Math.Clamp(bound / 128, 1, 8); pauses > 0; pauses--)
        {
            Pause();
        }

        return TryEnter();
    }

    /// <summary>Counts an event unless this many, whose firers did not wait, are already past the bound.</summary>
    public bool TryOverflow(int limit) => TryEnterBelow(Finished + Math.Min(bound + Held + limit, Ceiling));

    /// <summary>How many events, whose firers did not wait, are past the bound.</summary>
    public long Overflow() => Depth - Held - bound;

    public void SetCeiling(long ceiling)
    {
        if (Interlocked.Exchange(ref _ceiling, ceiling) != ceiling)
        {
            Volatile.Write(ref _counts.KnownRoom, 0);
            Release();
        }
    }

    /// <summary>Counts an event whatever the room. The task finishes when there would have been room, in the order of the calls.</summary>
    public Task EnterAndHold()
    {
        var room = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (_gate)
        {
            _held.Enqueue(room);

            // Either Release sees what a worker has just finished, or that worker sees this count.
            Interlocked.Increment(ref _counts.Held);
            Interlocked.Increment(ref _counts.Entered);
        }

        Release();
        return room.Task;
    }

    public void Finish()
    {
        Interlocked.Increment(ref _counts.Finished);
        if (Held > 0)
        {
            Release();
        }
    }

    private bool TryEnterBelow(long limit)
    {
        for (var entered = Entered; entered < limit; entered = Entered)
        {
            if (Interlocked.CompareExchange(ref _counts.Entered, entered + 1, entered) == entered)
            {
                return true;
            }
        }

        return false;
    }

    private void Release()
    {
        lock (_gate)
        {
            while (Depth - Held < Room && _held.TryDequeue(out var room))
            {
                Interlocked.Decrement(ref _counts.Held);
                room.SetResult();
            }
        }
    }

    /// <summary>Firers and workers each have a cache line to themselves.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 272)]
    private struct Counts
    {
        [FieldOffset(64)]
        public long Entered;

        /// <summary>How far <see cref="Entered"/> could go at the last look, so that firers seldom read the workers' line.</summary>
        [FieldOffset(72)]
        public long KnownRoom;

        [FieldOffset(192)]
        public long Finished;

        [FieldOffset(200)]
        public int Held;
    }
}
