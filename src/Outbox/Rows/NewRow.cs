namespace Phased.Extensibility;

/// <summary>A row about to be written.</summary>
/// <param name="Row">Its content.</param>
/// <param name="DueAt">When a scheduled event is due.</param>
/// <param name="Start">How it starts out.</param>
[Experimental(Seams.DiagnosticId)]
public readonly record struct NewRow(StoredRow Row, DateTimeOffset? DueAt, RowStart Start)
{
    /// <summary>The characters in its payload and headers.</summary>
    public int Size => Row.Payload!.Length + (Row.Headers?.Length ?? 0);

    /// <summary><see cref="DueAt"/> in milliseconds since 1970, rounded up so that nothing is delivered early.</summary>
    public long? DueAtMilliseconds => DueAt?.ToUnixTimeMilliseconds() + (DueAt?.UtcTicks % TimeSpan.TicksPerMillisecond > 0 ? 1 : 0);
}

/// <summary>How a new row starts out.</summary>
[Experimental(Seams.DiagnosticId)]
public enum RowStart
{
    /// <summary>For any worker to claim.</summary>
    Free,

    /// <summary>Leased to this instance, which is handed the row after the commit.</summary>
    Leased,

    /// <summary>Never due until it is woken, because the same transaction writes an earlier row of its key.</summary>
    Parked,
}
