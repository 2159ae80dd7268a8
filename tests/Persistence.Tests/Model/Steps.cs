using CsCheck;

namespace Phased.Persistence.Tests.Model;

public enum Writing
{
    Tracked,
    Statement,
    Entity,
}

public enum Observing
{
    AfterOnly,
    AllPhases,
    InProgressThrows,
    BeforeThrows,
    BeforeWritesAndFires,
    AfterThrows,
}

public enum Ending
{
    Commit,
    Rollback,
    Dispose,
}

/// <summary>One step of a random program. A step that makes no sense where it stands is left out when it runs.</summary>
public abstract record Step
{
    private static readonly Gen<Step> Simple = Gen.Frequency<Step>(
        (8, Gen.Select(Gen.Enum<Writing>(), Gen.Frequency(
            (6, Observing.AfterOnly), (3, Observing.AllPhases), (1, Observing.InProgressThrows),
            (1, Observing.BeforeThrows), (2, Observing.BeforeWritesAndFires), (1, Observing.AfterThrows)), (w, o) => (Step)new Write(w, o))),
        (4, Gen.Const<Step>(new Save())),
        (1, Gen.Const<Step>(new FailingSave())),
        (1, Gen.OneOf<Step>(new FailingStatement(), new Discard())),
        (3, Gen.Int[0, 2].Select(name => (Step)new Savepoint(name))),
        (2, Gen.Int[0, 2].Select(name => (Step)new RollbackTo(name))),
        (1, Gen.Int[0, 2].Select(name => (Step)new Release(name))));

    /// <summary>Programs that nest three deep, each with whether it takes the async forms.</summary>
    public static Gen<(Step[] Steps, bool Async)> Programs { get; } = Gen.Select(Gen.Frequency((1, Simple), (1, Blocks(2))).Array[1, 6], Gen.Bool);

    private static Gen<Step> Blocks(int depth) => Gen.Select(
        Gen.OneOf(Source.Scope, Source.Explicit, Source.RunAsync),
        Gen.Frequency((4, false), (1, true)),
        (depth == 0 ? Simple : Gen.Frequency((9, Simple), (1, Blocks(depth - 1)))).Array[0, 10],
        Gen.Frequency((5, Ending.Commit), (1, Ending.Rollback), (1, Ending.Dispose)),
        (source, isSeparate, steps, ending) => (Step)new Block(source, isSeparate, steps, ending));
}

/// <summary>Writes a row and fires the event about it.</summary>
public sealed record Write(Writing Writing, Observing Observing) : Step
{
    public override string ToString() => $"{Writing} {Observing}";
}

public sealed record Save : Step;

/// <summary>A save that one more row makes fail. That row is then taken out again.</summary>
public sealed record FailingSave : Step;

public sealed record FailingStatement : Step;

public sealed record Discard : Step;

public sealed record Savepoint(int Name) : Step;

public sealed record RollbackTo(int Name) : Step;

public sealed record Release(int Name) : Step;

/// <summary>A transaction. Inside another it joins that, unless it is separate.</summary>
public sealed record Block(Source Source, bool IsSeparate, Step[] Steps, Ending Ending) : Step
{
    public override string ToString() => $"{Source}{(IsSeparate ? " (separate)" : "")} [{string.Join(", ", Steps.AsEnumerable())}] {Ending}";
}
