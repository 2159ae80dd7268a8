using System.Buffers.Binary;
using Phased.Extensibility;

namespace Phased.Tests.Firing;

/// <summary>Ids are made by the system's clock, so the tests that move the clock compile <see cref="IdSequence"/> for themselves.</summary>
public sealed class IdTests
{
    private readonly Clock _clock = new();

    [Fact]
    public async Task NewId_OnSeveralThreads_AscendsOnEachAndIsUnique()
    {
        var before = DateTimeOffset.UtcNow.AddMilliseconds(-1);

        var made = await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => Task.Run(() => Take(EventEnvelope.NewId, 10_000))));

        Assert.All(made, AssertAscending);
        var all = made.SelectMany(ids => ids).ToList();
        Assert.Equal(all.Count, all.Distinct().Count());
        Assert.All(all, id => Assert.Equal(7, id.Version));
        Assert.All(all, id => Assert.Equal(0b10, id.Variant >> 2));
        Assert.InRange(TimeOf(all[0]), before, DateTimeOffset.UtcNow.AddSeconds(1));
    }

    [Fact]
    public void Next_ThousandsAtOneInstant_DifferInTheirFirst64Bits()
    {
        var ids = Take(new IdSequence(_clock).Next, 40_000);

        AssertAscending(ids);
        Assert.Equal(ids.Length, ids.DistinctBy(FirstHalfOf).Count());
    }

    [Fact]
    public void Next_TwentyMillionASecond_AscendsAndStaysNearTheClock()
    {
        _clock.Step = TimeSpan.FromTicks(1);
        var sequence = new IdSequence(_clock);
        Guid TwoATick()
        {
            _clock.Step = TimeSpan.FromTicks(1) - _clock.Step;
            return sequence.Next();
        }

        var ids = Take(TwoATick, 400_000);

        AssertAscending(ids);
        Assert.InRange((TimeOf(ids[^1]) - _clock.Now).TotalMilliseconds, 0, 11);
    }

    [Fact]
    public void Next_TheClockIsSetBackALittle_StillAscends()
    {
        var sequence = new IdSequence(_clock);
        var first = sequence.Next();

        _clock.Now -= TimeSpan.FromMilliseconds(500);

        AssertAscending([first, .. Take(sequence.Next, 1000)]);
    }

    [Fact]
    public void Next_TheClockIsSetBackFar_FollowsIt()
    {
        var sequence = new IdSequence(_clock);
        sequence.Next();

        _clock.Now -= TimeSpan.FromHours(1);

        var ids = Take(sequence.Next, 1000);
        AssertAscending(ids);
        Assert.Equal(_clock.Now, TimeOf(ids[^1]));
    }

    private static Guid[] Take(Func<Guid> next, int count) => [.. Enumerable.Range(0, count).Select(_ => next())];

    private static void AssertAscending(Guid[] ids) => Assert.DoesNotContain(ids.Zip(ids.Skip(1)), pair => pair.First >= pair.Second);

    private static long FirstHalfOf(Guid id) => BinaryPrimitives.ReadInt64BigEndian(id.ToByteArray(bigEndian: true));

    private static DateTimeOffset TimeOf(Guid id) => DateTimeOffset.FromUnixTimeMilliseconds(FirstHalfOf(id) >>> 16);

    private sealed class Clock : TimeProvider
    {
        public DateTimeOffset Now { get; set; } = new(2030, 1, 1, 0, 0, 0, TimeSpan.Zero);

        public TimeSpan Step { get; set; }

        public override DateTimeOffset GetUtcNow() => Now += Step;
    }
}
