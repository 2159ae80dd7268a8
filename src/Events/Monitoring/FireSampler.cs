using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Phased;

/// <summary>
/// Chooses which direct fires of one plan are timed, and counts the others. Reading a precise clock costs several times as much as
/// such a fire. So all are timed up to a rate, and beyond it a sample, each of which stands for <see cref="SampleWeight"/> fires.
/// </summary>
/// <param name="report">Takes a number of fires that were not timed, and succeeded.</param>
internal sealed class FireSampler(Action<long> report)
{
    private const int TimedEachSecond = 1000;
    private const int SampleWeight = 64;
    private const int MostStripes = 16;

    // 2^64 divided by the golden ratio. Its multiples spread evenly, so the sample does not fall in step with a pattern in the events.
    private const ulong GoldenRatio = 0x9E3779B97F4A7C15;

    // One for each core, so that threads which fire at the same time seldom write to the same memory.
    private readonly Stripe[] _stripes = new Stripe[BitOperations.RoundUpToPowerOf2((uint)Math.Min(Environment.ProcessorCount, MostStripes))];

    public ref Stripe CurrentStripe
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref _stripes[Thread.GetCurrentProcessorId() & (_stripes.Length - 1)];
    }

    /// <summary>Returns how many fires the time of the next one stands for. Zero means that it is not to be timed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int NextWeight(ref Stripe stripe)
    {
        var now = Environment.TickCount64;
        if (now >= stripe.SecondEndsAt)
        {
            BeginSecond(ref stripe, now);
        }

        // A race between two threads only changes which fires are timed.
        var number = ++stripe.Fires;
        if (number <= stripe.TimedUntil)
        {
            return 1;
        }

        if (number * GoldenRatio > ulong.MaxValue / SampleWeight)
        {
            return 0;
        }

        Flush(ref stripe);
        return SampleWeight;
    }

    /// <summary>Reports the fires that have only been counted here.</summary>
    public void Flush()
    {
        foreach (ref var stripe in _stripes.AsSpan())
        {
            Flush(ref stripe);
        }
    }

    private void Flush(ref Stripe stripe)
    {
        if (Interlocked.Exchange(ref stripe.Untimed, 0) is > 0 and var fires)
        {
            report(fires);
        }
    }

    private void BeginSecond(ref Stripe stripe, long now)
    {
        stripe.SecondEndsAt = now + TimeSpan.MillisecondsPerSecond;
        stripe.TimedUntil = stripe.Fires + TimedEachSecond;
        Flush();
    }

    /// <summary>The padding keeps its fields off the cache lines of its neighbours.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 128)]
    internal struct Stripe
    {
        [FieldOffset(64)]
        public long SecondEndsAt;

        [FieldOffset(72)]
        public ulong Fires;

        [FieldOffset(80)]
        public ulong TimedUntil;

        /// <summary>The fires that have succeeded without being timed, and have not been reported yet.</summary>
        [FieldOffset(88)]
        public long Untimed;
    }
}
