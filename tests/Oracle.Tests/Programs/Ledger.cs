namespace Phased.Oracle.Tests;

/// <summary>An event, and the one change that it announces.</summary>
/// <param name="Event">The event.</param>
/// <param name="Change">The number that the change adds to its item's history, or null if it deletes the item.</param>
/// <param name="Item">The item.</param>
/// <param name="Step">The step that made it, for the report.</param>
public sealed record Claim(Happened Event, int? Change, int Item, Write Step)
{
    /// <summary>How often the program fired it. An entity's event is fired by saves, perhaps never.</summary>
    public int Fires { get; set; }

    /// <summary>Whether a fire threw before the event had joined anything, so that the program knew that it announced nothing.</summary>
    public bool WasRefused { get; set; }
}

/// <summary>All that one program has claimed. It does not know what was stored: only the database says that.</summary>
public sealed class Ledger
{
    private static int _lastId;

    public List<Claim> Claims { get; } = [];

    /// <summary>What its steps threw, for the report.</summary>
    public List<string> Errors { get; } = [];

    /// <summary>An item is deleted at most once, so that its absence tells which deletion was committed.</summary>
    public HashSet<int> Deleted { get; } = [];

    public static int NewId() => Interlocked.Increment(ref _lastId);
}
