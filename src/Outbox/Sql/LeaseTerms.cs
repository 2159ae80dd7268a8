namespace Phased.Extensibility;

/// <summary>What a statement needs in order to lease rows to this instance.</summary>
/// <param name="now">The database's time.</param>
/// <param name="owner">This instance's mark.</param>
/// <param name="duration">How long a lease lasts.</param>
[Experimental(Seams.DiagnosticId)]
public sealed class LeaseTerms(Sql now, long owner, TimeSpan duration)
{
    /// <summary>The database's time, in milliseconds since 1970.</summary>
    public Sql Now => now;

    /// <summary>This instance's mark in the <c>lease</c> column.</summary>
    public long Owner => owner;

    /// <summary>When a lease that begins now runs out.</summary>
    public Sql End => field ??= After(duration);

    /// <summary>The last three values of a row that is written leased. That is the usual row, so they are put together once.</summary>
    internal Sql NewRowValues => field ??=
        ((Sql)$"{now}, {now} + {Sql.Literal((long)duration.TotalMilliseconds)}, {Sql.Literal(owner)}").Flatten();

    /// <summary>The assignments that give a row its key's turn, and lease it.</summary>
    internal Sql TakeTurn(OutboxTables t) => $"{t.Waits} = 0, {t.Lease} = {owner}, {t.DueAt} = {End}";

    internal Sql After(TimeSpan delay) => $"({now} + {(long)Math.Ceiling(delay.TotalMilliseconds)})";
}
