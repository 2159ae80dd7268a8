using CsCheck;

namespace Phased.Oracle.Tests;

/// <summary>Makes the same program for a seed each time.</summary>
public static class Generator
{
    private static readonly Gen<int> Slots = Gen.Int[0, 3];

    private static readonly Gen<int> Names = Gen.Int[0, 1];

    private static readonly Gen<Fault> Faults = Gen.Frequency((8, Fault.None), (1, Fault.AtWrite), (1, Fault.AtCommit));

    private static readonly Gen<Resolving> Resolutions = Gen.Frequency(
        (4, Resolving.Reload), (1, Resolving.Detach), (1, Resolving.Clear), (1, Resolving.Overwrite), (2, Resolving.Force));

    private static readonly Gen<Write> Writes = Gen.Select(
        Gen.Frequency((3, Writing.Insert), (7, Writing.Update), (2, Writing.Delete), (1, Writing.Statement), (1, Writing.ObserversStatement)),
        Slots,
        Gen.Frequency((4, Announcing.Fire), (1, Announcing.FireTwo), (4, Announcing.Raise)),
        Gen.Frequency(
            (20, Observing.AfterOnly), (5, Observing.AllPhases), (1, Observing.InProgressThrows), (3, Observing.InProgressWritesAndFires),
            (1, Observing.InProgressSaves), (1, Observing.BeforeThrows), (2, Observing.BeforeWritesAndFires), (1, Observing.AfterThrows)),
        Gen.Bool,
        (writing, slot, announcing, observing, isDurable) => new Write(writing, slot, announcing, observing, isDurable));

    private static readonly Gen<Step> Simple = Gen.Frequency<Step>(
        (30, Writes),
        (6, Faults.Select(fault => new Save(fault))),
        (1, Gen.Const(new SaveWithoutAccepting())),
        (2, Gen.Const(new FailingSave())),
        (1, Gen.Const(new FailingStatement())),
        (8, Gen.Select(Slots, Resolutions, (slot, resolving) => new Conflict(slot, resolving))),
        (3, Gen.Select(Writes, Resolutions, Gen.Enum<Fault>(), (write, resolving, fault) => new Redo(write, resolving, fault))),
        (4, Gen.Select(Slots, Gen.Frequency((3, Resolving.Reload), (2, Resolving.Detach), (1, Resolving.Clear)), (slot, how) => new Discard(slot, how))),
        (5, Names.Select(name => new Savepoint(name))),
        (4, Names.Select(name => new RollbackTo(name))),
        (1, Names.Select(name => new Release(name))));

    private static readonly Gen<RandomProgram> Programs = Gen.Select(
        Gen.Frequency((5, Simple), (1, Blocks(depth: 2))).Array[2, 10],
        Gen.Enum<Manner>(),
        (steps, manner) => new RandomProgram(steps, manner));

    public static RandomProgram Generate(int seed) => Programs.Generate(new PCG(stream: 1, (ulong)seed * 0x9E3779B97F4A7C15), null, out _);

    private static Gen<Step> Blocks(int depth) => Gen.Select(
        Gen.Frequency((3, Source.Scope), (3, Source.Explicit), (3, Source.RunAsync), (1, Source.Connection)),
        Gen.Frequency((2, false), (1, true)),
        (depth == 0 ? Simple : Gen.Frequency((14, Simple), (1, Blocks(depth - 1)))).Array[0, 9],
        Gen.Frequency((6, Ending.Commit), (1, Ending.Rollback), (1, Ending.Dispose)),
        Faults,
        (source, isSeparate, steps, ending, fault) => (Step)new Block(source, isSeparate, steps, ending, fault));
}
