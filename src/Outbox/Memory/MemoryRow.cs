namespace Phased.Outbox;

/// <summary>A row of an outbox in memory, or a record of its journal. Its members are the table's columns.</summary>
internal sealed class MemoryRow(StoredRow content, long seq)
{
    public StoredRow Content => content;

    public long Seq => seq;

    public Guid Id => content.Id;

    public string Observer => content.Observer;

    public long? OrderKey => content.OrderKey;

    public int Format { get; set; } = content.Format;

    /// <summary>Whether it is ordered, and has not been given its key's turn.</summary>
    public bool Waits { get; set; } = content.OrderKey is not null;

    public RowState State { get; set; }

    public int Attempts { get; set; }

    public DateTimeOffset FirstDueAt { get; set; }

    /// <summary>When it may be claimed, or when its lease ends. Null if it is parked or dead.</summary>
    public DateTimeOffset? DueAt { get; set; }

    /// <summary>The instance that has leased it.</summary>
    public MemoryOutbox? Lease { get; set; }

    public string? Error { get; set; }

    public DateTimeOffset? FailedAt { get; set; }

    public DateTimeOffset? SlowSince { get; set; }

    public DateTimeOffset? FinishedAt { get; set; }

    /// <summary>Whether it waits for its key's turn, and is neither leased nor dead.</summary>
    public bool IsWaiting => Waits && Lease is null && State != RowState.Dead;

    public bool IsParked => IsWaiting && DueAt is null;

    public bool IsFree => Lease is null && DueAt is not null;

    /// <summary>The lowest on a key has the turn, or gets it next.</summary>
    public (bool Waits, long Seq) PlaceOnKey => (Waits, Seq);

    public StoredRow Read() => content with { Seq = Seq, Format = Format, Waits = Waits, State = State, Attempts = Attempts };

    /// <summary>Ends its lease.</summary>
    /// <param name="dueAt">Null keeps it from being claimed.</param>
    public void Release(DateTimeOffset? dueAt) => (DueAt, Lease, SlowSince) = (dueAt, null, null);
}
