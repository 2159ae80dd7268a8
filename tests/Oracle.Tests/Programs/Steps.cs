namespace Phased.Oracle.Tests;

/// <summary>What a change does to the database.</summary>
public enum Writing
{
    Insert,
    Update,
    Delete,

    /// <summary>An insert in plain SQL. Outside a transaction it is a tracked one.</summary>
    Statement,

    /// <summary>The same, but an observer of another event sends it, after an await.</summary>
    ObserversStatement,
}

/// <summary>How the event of a change gets to the bus.</summary>
public enum Announcing
{
    Fire,
    FireTwo,
    Raise,
}

public enum Observing
{
    AfterOnly,
    AllPhases,
    InProgressThrows,
    InProgressWritesAndFires,
    InProgressSaves,
    BeforeThrows,
    BeforeWritesAndFires,
    AfterThrows,
}

/// <summary>What a program does about a concurrency conflict.</summary>
public enum Resolving
{
    Reload,
    Detach,
    Clear,

    /// <summary>It copies the database's values over its own, without telling EF that the entity is unchanged.</summary>
    Overwrite,

    /// <summary>It takes the database's values for the original ones, and so forces its change through.</summary>
    Force,
}

/// <summary>The kind of a transaction.</summary>
public enum Source
{
    Scope,
    Explicit,
    RunAsync,

    /// <summary><c>RunAsync</c> on a plain connection, in which only statements run.</summary>
    Connection,
}

public enum Ending
{
    Commit,
    Rollback,
    Dispose,
}

/// <summary>One step of a random program. A step that makes no sense where it stands is left out when it runs.</summary>
public abstract record Step;

/// <summary>Makes one change, and announces it.</summary>
/// <param name="Writing">The kind of change.</param>
/// <param name="Slot">Picks the item to update or delete.</param>
/// <param name="Announcing">How it is announced.</param>
/// <param name="Observing">What the observers of its event do.</param>
/// <param name="IsDurable">Whether its event has a durable observer too.</param>
public sealed record Write(Writing Writing, int Slot, Announcing Announcing, Observing Observing, bool IsDurable) : Step
{
    public override string ToString() => $"{Writing} {Slot} {Announcing} {Observing}{(IsDurable ? " durable" : "")}";
}

/// <summary>A save, which may meet a transient fault.</summary>
public sealed record Save(Fault Fault) : Step;

/// <summary>A save that leaves its changes to be accepted after it.</summary>
public sealed record SaveWithoutAccepting : Step;

/// <summary>A save that one more row makes fail. That row is then taken out again.</summary>
public sealed record FailingSave : Step;

public sealed record FailingStatement : Step;

/// <summary>A rival changes an item, the program saves, and if that conflicts it resolves the conflict.</summary>
public sealed record Conflict(int Slot, Resolving Resolving) : Step;

/// <summary>
/// The usual loop: update, announce, save, and after a conflict or a fault do it all again. It makes the change anew if
/// that was discarded, and otherwise only repeats its event.
/// </summary>
public sealed record Redo(Write Write, Resolving Resolving, Fault Fault) : Step;

/// <summary>Takes back the change of one item, or of all, with no conflict before it.</summary>
public sealed record Discard(int Slot, Resolving How) : Step;

public sealed record Savepoint(int Name) : Step;

public sealed record RollbackTo(int Name) : Step;

public sealed record Release(int Name) : Step;

/// <summary>A transaction. Inside another it joins that, unless it is separate.</summary>
public sealed record Block(Source Source, bool IsSeparate, Step[] Steps, Ending Ending, Fault Fault) : Step
{
    public override string ToString() => $"{Source}{(IsSeparate ? " (separate)" : "")} [{string.Join(", ", Steps.AsEnumerable())}] {Ending} {Fault}";
}

/// <summary>Which forms of the API a program calls.</summary>
public enum Manner
{
    Async,
    Sync,

    /// <summary>Sync, with each <c>TransactionScope</c> bound to its thread.</summary>
    ThreadBound,
}

/// <param name="Steps">What it does. A last save follows them.</param>
/// <param name="Manner">Which forms it calls.</param>
public sealed record RandomProgram(Step[] Steps, Manner Manner)
{
    public override string ToString() => $"{Manner}: {string.Join(", ", Steps.AsEnumerable())}";
}
