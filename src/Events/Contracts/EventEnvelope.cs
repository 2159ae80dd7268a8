using System.Buffers.Binary;
using System.Diagnostics;

namespace Phased.Extensibility;

/// <summary>What travels with an event besides its payload.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class EventEnvelope
{
    /// <summary>Identifies the fire.</summary>
    public required Guid Id { get; init; }

    /// <summary>The id of the event whose observer fired this one, if an observer did.</summary>
    public Guid? CausedBy { get; init; }

    /// <summary>The span of the fire.</summary>
    public ActivityContext Trace { get; init; }

    /// <summary>What the <see cref="IContextCarrier"/>s captured.</summary>
    public IReadOnlyDictionary<string, string>? Carried { get; init; }

    /// <summary>The key of an <see cref="IOrderedEvent"/>, read during the fire so that a faulty getter throws to the firer.</summary>
    internal string? OrderKey { get; init; }

    internal BackgroundWaiter? Waiter { get; init; }

    /// <summary>Whether the event is, or was fired by an observer of, an <see cref="ObserverFailed"/>.</summary>
    internal bool IsReportingFailure { get; init; }

    /// <summary>A version 7 UUID. <see cref="Guid.CreateVersion7()"/> asks the operating system for randomness each time.</summary>
    public static Guid NewId()
    {
        Span<byte> bytes = stackalloc byte[16];
        Random.Shared.NextBytes(bytes);
        var random = BinaryPrimitives.ReadUInt16BigEndian(bytes) & 0x0FFF;
        BinaryPrimitives.WriteInt64BigEndian(bytes, (DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() << 16) | 0x7000L | (long)random);
        bytes[8] = (byte)((bytes[8] & 0x3F) | 0x80);
        return new Guid(bytes, bigEndian: true);
    }
}
