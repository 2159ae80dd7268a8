using System.Buffers.Binary;

namespace Phased;

/// <summary>
/// Makes version 7 UUIDs (RFC 9562) in ascending order. <see cref="Guid.CreateVersion7()"/> has no order within a millisecond, and
/// asks the operating system for randomness each time.
/// </summary>
/// <remarks>
/// An id begins with a stamp that only grows: the millisecond, 12 bits for the step within it, and 6 spare bits, which come after the
/// variant. The other 56 bits are random. Each id takes a step of its own, borrowing from the future if the clock has not moved.
/// Only when the stamp is too far ahead do ids share a step, and count in the spare bits.
/// </remarks>
internal sealed class IdSequence(TimeProvider clock)
{
    private const int SpareBits = 6;
    private const int StepBits = 12;
    private const long SpareMask = (1L << SpareBits) - 1;
    private const long StepMask = (1L << StepBits) - 1;
    private const long Millisecond = 1L << (StepBits + SpareBits);
    private const long MaxBorrowed = 10 * Millisecond;
    private const long MaxSetback = 1000 * Millisecond;

    private long _last;

    public static IdSequence Shared { get; } = new(TimeProvider.System);

    public Guid Next()
    {
        var stamp = TakeStamp();
        var milliseconds = stamp / Millisecond;
        var step = (stamp >> SpareBits) & StepMask;

        Span<byte> bytes = stackalloc byte[16];
        BinaryPrimitives.WriteInt64BigEndian(bytes, (milliseconds << 16) | 0x7000 | step);
        bytes[8] = (byte)(0x80 | (stamp & SpareMask));
        Random.Shared.NextBytes(bytes[9..]);
        return new Guid(bytes, bigEndian: true);
    }

    private static long StampAfter(long last, long now) => (last - now) switch
    {
        < 0 or > MaxSetback => now,
        < MaxBorrowed => (last | SpareMask) + 1,
        _ => last + 1,
    };

    private long TakeStamp()
    {
        while (true)
        {
            // The clock is read second, or a thread that was held up in between would think that it had been set back.
            var last = Volatile.Read(ref _last);
            var next = StampAfter(last, ReadClock());
            if (Interlocked.CompareExchange(ref _last, next, last) == last)
            {
                return next;
            }
        }
    }

    private long ReadClock()
    {
        var (milliseconds, ticks) = Math.DivRem(clock.GetUtcNow().UtcTicks - DateTime.UnixEpoch.Ticks, TimeSpan.TicksPerMillisecond);
        var step = (ticks << StepBits) / TimeSpan.TicksPerMillisecond;
        return (milliseconds * Millisecond) + (step << SpareBits);
    }
}
