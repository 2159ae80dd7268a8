using System.Buffers.Binary;

namespace Phased.Outbox;

/// <summary>A row's id is a version 7 UUID, which begins with the time of its fire. So the order of ids is the order of events.</summary>
internal static class RowIds
{
    private const long LatestMillisecond = 253_402_300_799_999;

    /// <summary>A new id that sorts beside another, for a further row of the same event.</summary>
    public static Guid Beside(Guid first)
    {
        Span<byte> bytes = stackalloc byte[16];
        first.TryWriteBytes(bytes, bigEndian: true, out _);
        Random.Shared.NextBytes(bytes[8..]);
        bytes[8] = (byte)((bytes[8] & 0x3F) | 0x80);
        return new Guid(bytes, bigEndian: true);
    }

    /// <summary>Null for an id that somebody else has made.</summary>
    public static DateTimeOffset? TimeOf(Guid id)
    {
        Span<byte> bytes = stackalloc byte[16];
        id.TryWriteBytes(bytes, bigEndian: true, out _);
        var milliseconds = BinaryPrimitives.ReadInt64BigEndian(bytes) >>> 16;
        return id.Version == 7 && milliseconds <= LatestMillisecond ? DateTimeOffset.FromUnixTimeMilliseconds(milliseconds) : null;
    }

    /// <summary>Sorts before the ids of a time's millisecond, and after all earlier ones.</summary>
    public static Guid Before(DateTimeOffset time) => StartOf(time.ToUnixTimeMilliseconds());

    /// <summary>Sorts after the ids of a time's millisecond, and before all later ones.</summary>
    public static Guid After(DateTimeOffset time) => StartOf(time.ToUnixTimeMilliseconds() + 1);

    private static Guid StartOf(long millisecond)
    {
        Span<byte> bytes = stackalloc byte[16];
        BinaryPrimitives.WriteInt64BigEndian(bytes, Math.Max(millisecond, 0) << 16);
        return new Guid(bytes, bigEndian: true);
    }
}
