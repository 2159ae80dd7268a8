using System.Runtime.CompilerServices;

namespace Benchmarks;

/// <summary>Counts handler calls, so that the harness can check that each one happened.</summary>
public sealed class Tally(long expected) : StrongBox<long>
{
    private readonly TaskCompletionSource _allHandled = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public Task AllHandled => _allHandled.Task;

    /// <summary>The body of every inline handler. Never inlined, so the JIT cannot fold the calls away.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public void Hit() => Value++;

    /// <summary>The body of every background handler.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public void HitInBackground()
    {
        if (Interlocked.Increment(ref Value) == expected)
        {
            _allHandled.SetResult();
        }
    }
}
